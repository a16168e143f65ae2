package example;

import com.google.protobuf.util.JsonFormat;
import com.google.rpc.BadRequest;
import com.unpop.v1.*;
import io.grpc.*;
import io.grpc.protobuf.StatusProto;
import io.grpc.stub.MetadataUtils;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.function.Supplier;

/**
 * Audits a matching through the unpop service.
 *
 * <pre>
 * Main                   audit the market in sampleTask
 * Main rules             audit the market in ruledTask
 * Main submit TASK.json  audit a Task, written in protobuf's JSON
 * Main watch JOB_ID      resume watching a job
 * Main list              list the jobs
 * </pre>
 *
 * UNPOP_SERVER is the address. With UNPOP_CA_CERT the connection uses TLS, and sends UNPOP_TOKEN.
 */
public final class Main {
  private static final Duration CALL_TIMEOUT = Duration.ofMinutes(2);
  private static final int MAX_FAILURES = 60;

  private final UnpopServiceGrpc.UnpopServiceBlockingStub client;

  private Main(Channel channel) {
    client = UnpopServiceGrpc.newBlockingStub(channel);
  }

  private static Task sampleTask() {
    var instance =
        Instance.newBuilder()
            .setKind(Kind.KIND_ROOMMATES)
            .addPeople(person("ann", "bo", "cy"))
            .addPeople(person("bo", "cy", "ann").setWeight(2))
            .addPeople(person("cy", "ann", "bo").addAllRanks(List.of(1, 1))); // A tie.
    var matching = Matching.newBuilder().addPairs(pair("ann", "bo"));
    return Task.newBuilder().setInstance(instance).setMatching(matching).build();
  }

  /** Places students on projects, under one rule of each kind. */
  private static Task ruledTask() {
    var instance =
        Instance.newBuilder()
            .setKind(Kind.KIND_HOUSES)
            .addPeople(person("ann", "maps", "bees").setCapacity(2))
            .addPeople(person("ben", "maps"))
            .addPeople(person("cy", "bees", "kelp").setMinimum(1))
            .addPeople(person("maps").setCapacity(2))
            .addPeople(person("bees").setCapacity(2))
            .addPeople(person("kelp").setCapacity(2).setMinimum(1))
            .setUnlisted(Unlisted.UNLISTED_LAST)
            .setRivals(Rivals.RIVALS_AS_MANY)
            .setForced(Pairs.newBuilder().addPairs(pair("ben", "maps")))
            .setForbidden(Pairs.newBuilder().addPairs(pair("cy", "maps")))
            .addGroups(group("Dr Ray", "maps", "bees").setCapacity(2))
            .addGroups(group("Biology", "Dr Ray", "kelp").setMinimum(3));
    var matching =
        Matching.newBuilder()
            .addAllPairs(List.of(pair("ann", "bees"), pair("ben", "maps"), pair("cy", "kelp")));
    return Task.newBuilder().setInstance(instance).setMatching(matching).build();
  }

  private static Pair pair(String left, String right) {
    return Pair.newBuilder().setLeft(left).setRight(right).build();
  }

  private static Group.Builder group(String name, String... members) {
    return Group.newBuilder().setName(name).addAllMembers(List.of(members));
  }

  private static Person.Builder person(String name, String... choices) {
    return Person.newBuilder().setName(name).addAllChoices(List.of(choices));
  }

  public static void main(String[] args) throws IOException, InterruptedException {
    ManagedChannel channel = connect();
    try {
      new Main(channel).run(args);
    } catch (StatusRuntimeException error) {
      for (var detail : StatusProto.fromThrowable(error).getDetailsList()) {
        if (detail.is(BadRequest.class)) {
          for (var violation : detail.unpack(BadRequest.class).getFieldViolationsList()) {
            System.out.printf("refused %s: %s%n", violation.getField(), violation.getDescription());
          }
          System.exit(2);
        }
      }
      throw error;
    } finally {
      channel.shutdownNow();
    }
  }

  private static ManagedChannel connect() throws IOException {
    String address = System.getenv().getOrDefault("UNPOP_SERVER", "localhost:50051");
    String ca = System.getenv("UNPOP_CA_CERT");
    if (ca == null) {
      return Grpc.newChannelBuilder(address, InsecureChannelCredentials.create()).build();
    }
    var headers = new Metadata();
    headers.put(
        Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER),
        "Bearer " + System.getenv().getOrDefault("UNPOP_TOKEN", ""));
    var tls = TlsChannelCredentials.newBuilder().trustManager(new File(ca)).build();
    return Grpc.newChannelBuilder(address, tls)
        .intercept(MetadataUtils.newAttachHeadersInterceptor(headers))
        .build();
  }

  private void run(String[] args) throws IOException, InterruptedException {
    if (args.length == 0) {
      audit(sampleTask());
    } else if (args.length == 1 && args[0].equals("rules")) {
      audit(ruledTask());
    } else if (args.length == 2 && args[0].equals("submit")) {
      var task = Task.newBuilder();
      JsonFormat.parser().merge(Files.readString(Path.of(args[1])), task);
      audit(task.build());
    } else if (args.length == 2 && args[0].equals("watch")) {
      report(args[1]);
    } else if (args.length == 1 && args[0].equals("list")) {
      list();
    } else {
      throw new IllegalArgumentException("usage: [rules | submit TASK.json | watch JOB_ID | list]");
    }
  }

  /** Repeats a call while the service is unavailable. */
  private static <T> T retry(Supplier<T> call) throws InterruptedException {
    for (int failures = 1; ; failures++) {
      try {
        return call.get();
      } catch (StatusRuntimeException error) {
        if (error.getStatus().getCode() != Status.Code.UNAVAILABLE || failures == MAX_FAILURES) {
          throw error;
        }
        System.err.println("retrying: " + error.getMessage());
        Thread.sleep(1000);
      }
    }
  }

  private void audit(Task task) throws InterruptedException {
    // Every try carries the same request id, so there is one job however many get through.
    var request =
        SubmitJobRequest.newBuilder().setTask(task).setRequestId(UUID.randomUUID().toString()).build();
    Job job = retry(() -> client.withDeadlineAfter(CALL_TIMEOUT).submitJob(request)).getJob();
    System.out.println("job " + job.getId());
    report(job.getId());
  }

  /** Prints the bracket until the job is final. It advances the request, so a retry resumes. */
  private Job watch(WatchJobRequest.Builder request) {
    Job job = null;
    for (var updates = client.watchJob(request.build()); updates.hasNext(); ) {
      var update = updates.next();
      for (Progress step : update.getStepsList()) {
        System.out.printf(
            "step %d: %s <= factor <= %s%n",
            step.getStep(), step.getLower().getText(), step.getUpper().getText());
        request.setAfterStep(step.getStep());
      }
      job = update.getJob();
    }
    return job;
  }

  private void report(String id) throws InterruptedException {
    var request = WatchJobRequest.newBuilder().setJobId(id);
    Job job = retry(() -> watch(request));
    if (!job.getResult().hasAudit()) {
      throw new IllegalStateException("no audit: " + job.getState() + " " + job.getFailure().getMessage());
    }
    AuditResult result = job.getResult().getAudit();
    Fraction factor = result.getFactor();
    System.out.printf("factor %s (%d/%d)%n", factor.getText(), factor.getNumerator(), factor.getDenominator());
    if (!result.hasRival()) {
      return;
    }
    Rival rival = result.getRival();
    System.out.printf("rival: %d for, %d against%n", rival.getVotesFor(), rival.getVotesAgainst());
    if (job.getResult().getOmittedList().contains(Part.PART_RIVAL)) {
      rival = retry(() -> fetchRival(id));
    }
    rival.getAddList().forEach(pair -> System.out.println("add " + pair.getLeft() + " " + pair.getRight()));
    rival.getRemoveList().forEach(pair -> System.out.println("remove " + pair.getLeft() + " " + pair.getRight()));
  }

  /** Reads a rival that is too long to come with its job. */
  private Rival fetchRival(String id) {
    var rival = Rival.newBuilder();
    client
        .withDeadlineAfter(CALL_TIMEOUT)
        .fetchResult(FetchResultRequest.newBuilder().setJobId(id).addParts(Part.PART_RIVAL).build())
        .forEachRemaining(response -> rival.mergeFrom(response.getChunk().getRival()));
    return rival.build();
  }

  private void list() {
    var request = ListJobsRequest.newBuilder();
    do {
      var page = client.withDeadlineAfter(CALL_TIMEOUT).listJobs(request.build());
      page.getJobsList().forEach(job -> System.out.println(job.getId() + " " + job.getState()));
      request.setPageToken(page.getNextPageToken());
    } while (!request.getPageToken().isEmpty());
  }
}
