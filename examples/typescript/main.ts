// Audits a matching through the unpop service.
//
//   node dist/main.js                   audit the market in sampleTask
//   node dist/main.js rules             audit the market in ruledTask
//   node dist/main.js submit TASK.json  audit a Task, written in protobuf's JSON
//   node dist/main.js watch JOB_ID      resume watching a job
//   node dist/main.js list              list the jobs
//
// UNPOP_SERVER is the address. With UNPOP_CA_CERT the connection uses TLS, and sends UNPOP_TOKEN.

import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { credentials, Metadata, type ServiceError, status } from "@grpc/grpc-js";

import { BadRequest } from "./gen/google/rpc/error_details.js";
import { Status } from "./gen/google/rpc/status.js";
import { Kind, Rivals, Unlisted } from "./gen/unpop/v1/instance.js";
import { type Job, jobStateToJSON, Task } from "./gen/unpop/v1/job.js";
import { Part, type Rival } from "./gen/unpop/v1/result.js";
import {
  type FetchResultResponse,
  type ListJobsResponse,
  type SubmitJobResponse,
  UnpopServiceClient,
  type WatchJobRequest,
  type WatchJobResponse,
} from "./gen/unpop/v1/service.js";

const CALL_TIMEOUT_MS = 120_000;
const MAX_FAILURES = 60;

const sampleTask = Task.fromPartial({
  instance: {
    kind: Kind.KIND_ROOMMATES,
    people: [
      { name: "ann", choices: ["bo", "cy"] },
      { name: "bo", choices: ["cy", "ann"], weight: 2n },
      { name: "cy", choices: ["ann", "bo"], ranks: [1, 1] }, // A tie.
    ],
  },
  matching: { pairs: [{ left: "ann", right: "bo" }] },
});

/** Places students on projects, under one rule of each kind. */
const ruledTask = Task.fromPartial({
  instance: {
    kind: Kind.KIND_HOUSES,
    people: [
      { name: "ann", choices: ["maps", "bees"], capacity: 2n },
      { name: "ben", choices: ["maps"] },
      { name: "cy", choices: ["bees", "kelp"], minimum: 1n },
      { name: "maps", capacity: 2n },
      { name: "bees", capacity: 2n },
      { name: "kelp", capacity: 2n, minimum: 1n },
    ],
    unlisted: Unlisted.UNLISTED_LAST,
    rivals: Rivals.RIVALS_AS_MANY,
    forced: { pairs: [{ left: "ben", right: "maps" }] },
    forbidden: { pairs: [{ left: "cy", right: "maps" }] },
    groups: [
      { name: "Dr Ray", members: ["maps", "bees"], capacity: 2n },
      { name: "Biology", members: ["Dr Ray", "kelp"], minimum: 3n },
    ],
  },
  matching: {
    pairs: [
      { left: "ann", right: "bees" },
      { left: "ben", right: "maps" },
      { left: "cy", right: "kelp" },
    ],
  },
});

function connect(): UnpopServiceClient {
  const { UNPOP_SERVER: address = "localhost:50051", UNPOP_CA_CERT: ca, UNPOP_TOKEN: token } = process.env;
  if (!ca) return new UnpopServiceClient(address, credentials.createInsecure());
  const bearer = credentials.createFromMetadataGenerator((_, done) => {
    const metadata = new Metadata();
    metadata.set("authorization", `Bearer ${token ?? ""}`);
    done(null, metadata);
  });
  return new UnpopServiceClient(address, credentials.createSsl(readFileSync(ca)).compose(bearer));
}

const client = connect();
const withDeadline = () => ({ deadline: Date.now() + CALL_TIMEOUT_MS });

/** Turns a call that takes a callback into a promise. */
function unary<T>(call: (done: (error: ServiceError | null, response: T) => void) => void): Promise<T> {
  return new Promise((resolve, reject) => call((error, response) => (error ? reject(error) : resolve(response))));
}

/** Repeats a call while the service is unavailable. */
async function retry<T>(call: () => Promise<T>): Promise<T> {
  for (let failures = 1; ; failures++) {
    try {
      return await call();
    } catch (error) {
      if ((error as ServiceError).code !== status.UNAVAILABLE || failures === MAX_FAILURES) throw error;
      console.error(`retrying: ${error}`);
      await sleep(1000);
    }
  }
}

async function audit(task: Task): Promise<void> {
  // Every try carries the same request id, so there is one job however many get through.
  const request = { task, requestId: randomUUID() };
  const { job } = await retry(() =>
    unary<SubmitJobResponse>((done) => client.submitJob(request, new Metadata(), withDeadline(), done)),
  );
  console.log("job", job!.id);
  await report(job!.id);
}

/** Prints the bracket until the job is final. It advances `request`, so a retry resumes. */
async function watch(request: WatchJobRequest): Promise<Job> {
  let last: Job | undefined;
  for await (const { job, steps } of client.watchJob(request) as AsyncIterable<WatchJobResponse>) {
    for (const { step, lower, upper } of steps) {
      console.log(`step ${step}: ${lower!.text} <= factor <= ${upper!.text}`);
      request.afterStep = step;
    }
    last = job;
  }
  return last!;
}

async function report(jobId: string): Promise<void> {
  const request = { jobId, afterStep: 0 };
  const { state, result, failure } = await retry(() => watch(request));
  if (!result?.audit) throw new Error(`no audit: ${jobStateToJSON(state)} ${failure?.message ?? ""}`);
  const { factor, rival } = result.audit;
  console.log(`factor ${factor!.text} (${factor!.numerator}/${factor!.denominator})`); // Exact: bigints.
  if (!rival) return;
  console.log(`rival: ${rival.votesFor} for, ${rival.votesAgainst} against`);
  const slices = result.omitted.includes(Part.PART_RIVAL) ? await retry(() => fetchRival(jobId)) : [rival];
  for (const { left, right } of slices.flatMap((slice) => slice.add)) console.log("add", left, right);
  for (const { left, right } of slices.flatMap((slice) => slice.remove)) console.log("remove", left, right);
}

/** Reads the slices of a rival that is too long to come with its job. */
function fetchRival(jobId: string): Promise<Rival[]> {
  const stream = client.fetchResult({ jobId, parts: [Part.PART_RIVAL] }, withDeadline());
  return stream.map(({ chunk }: FetchResultResponse) => chunk!.rival).toArray();
}

async function list(): Promise<void> {
  let pageToken = "";
  do {
    const page = await unary<ListJobsResponse>((done) =>
      client.listJobs({ pageSize: 0, pageToken }, new Metadata(), withDeadline(), done),
    );
    for (const job of page.jobs) console.log(job.id, jobStateToJSON(job.state));
    pageToken = page.nextPageToken;
  } while (pageToken);
}

function violationsOf(error: Partial<ServiceError>) {
  return (error.metadata?.get("grpc-status-details-bin") ?? [])
    .flatMap((bytes) => Status.decode(bytes as Buffer).details)
    .filter((detail) => detail.typeUrl.endsWith("/google.rpc.BadRequest"))
    .flatMap((detail) => BadRequest.decode(detail.value).fieldViolations);
}

const [command, argument] = process.argv.slice(2);
try {
  if (!command) await audit(sampleTask);
  else if (command === "rules") await audit(ruledTask);
  else if (command === "submit" && argument) await audit(Task.fromJSON(JSON.parse(readFileSync(argument, "utf8"))));
  else if (command === "watch" && argument) await report(argument);
  else if (command === "list") await list();
  else throw new Error("usage: [rules | submit TASK.json | watch JOB_ID | list]");
} catch (error) {
  const violations = violationsOf(error as Error);
  for (const { field, description } of violations) console.log(`refused ${field}: ${description}`);
  if (!violations.length) console.error(String(error));
  process.exitCode = violations.length ? 2 : 1;
} finally {
  client.close();
}
