// Command unpop audits a matching through the unpop service.
//
//	go run .                   audit the market in sampleTask
//	go run . rules             audit the market in ruledTask
//	go run . submit TASK.json  audit a Task, written in protobuf's JSON
//	go run . watch JOB_ID      resume watching a job
//	go run . list              list the jobs
//
// UNPOP_SERVER is the address. With UNPOP_CA_CERT the connection uses TLS, and sends UNPOP_TOKEN.
package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "unpop/gen/unpop/v1"
)

const (
	callTimeout = 2 * time.Minute
	maxFailures = 60
)

func sampleTask() *pb.Task {
	return &pb.Task{
		Instance: &pb.Instance{
			Kind: pb.Kind_KIND_ROOMMATES,
			People: []*pb.Person{
				{Name: "ann", Choices: []string{"bo", "cy"}},
				{Name: "bo", Choices: []string{"cy", "ann"}, Weight: proto.Int64(2)},
				{Name: "cy", Choices: []string{"ann", "bo"}, Ranks: []int32{1, 1}}, // A tie.
			},
		},
		Matching: &pb.Matching{Pairs: []*pb.Pair{{Left: "ann", Right: "bo"}}},
	}
}

// ruledTask places students on projects, under one rule of each kind.
func ruledTask() *pb.Task {
	return &pb.Task{
		Instance: &pb.Instance{
			Kind: pb.Kind_KIND_HOUSES,
			People: []*pb.Person{
				{Name: "ann", Choices: []string{"maps", "bees"}, Capacity: proto.Int64(2)},
				{Name: "ben", Choices: []string{"maps"}},
				{Name: "cy", Choices: []string{"bees", "kelp"}, Minimum: 1},
				{Name: "maps", Capacity: proto.Int64(2)},
				{Name: "bees", Capacity: proto.Int64(2)},
				{Name: "kelp", Capacity: proto.Int64(2), Minimum: 1},
			},
			Unlisted:  pb.Unlisted_UNLISTED_LAST,
			Rivals:    pb.Rivals_RIVALS_AS_MANY,
			Forced:    &pb.Pairs{Pairs: []*pb.Pair{{Left: "ben", Right: "maps"}}},
			Forbidden: &pb.Pairs{Pairs: []*pb.Pair{{Left: "cy", Right: "maps"}}},
			Groups: []*pb.Group{
				{Name: "Dr Ray", Members: []string{"maps", "bees"}, Capacity: proto.Int64(2)},
				{Name: "Biology", Members: []string{"Dr Ray", "kelp"}, Minimum: 3},
			},
		},
		Matching: &pb.Matching{Pairs: []*pb.Pair{
			{Left: "ann", Right: "bees"}, {Left: "ben", Right: "maps"}, {Left: "cy", Right: "kelp"},
		}},
	}
}

func main() {
	err := run(context.Background(), os.Args[1:])
	if err == nil {
		return
	}
	for _, detail := range status.Convert(err).Details() {
		if refusal, ok := detail.(*errdetails.BadRequest); ok {
			for _, violation := range refusal.FieldViolations {
				fmt.Printf("refused %s: %s\n", violation.Field, violation.Description)
			}
			os.Exit(2)
		}
	}
	fmt.Fprintln(os.Stderr, err)
	os.Exit(1)
}

func run(ctx context.Context, args []string) error {
	conn, err := connect()
	if err != nil {
		return err
	}
	defer conn.Close()
	client := pb.NewUnpopServiceClient(conn)

	switch {
	case len(args) == 0:
		return audit(ctx, client, sampleTask())
	case len(args) == 1 && args[0] == "rules":
		return audit(ctx, client, ruledTask())
	case len(args) == 2 && args[0] == "submit":
		text, err := os.ReadFile(args[1])
		if err != nil {
			return err
		}
		task := &pb.Task{}
		if err := protojson.Unmarshal(text, task); err != nil {
			return err
		}
		return audit(ctx, client, task)
	case len(args) == 2 && args[0] == "watch":
		return report(ctx, client, args[1])
	case len(args) == 1 && args[0] == "list":
		return list(ctx, client)
	}
	return errors.New("usage: [rules | submit TASK.json | watch JOB_ID | list]")
}

type bearer string

func (token bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(token)}, nil
}

func (bearer) RequireTransportSecurity() bool { return true }

func connect() (*grpc.ClientConn, error) {
	address := cmp.Or(os.Getenv("UNPOP_SERVER"), "localhost:50051")
	ca := os.Getenv("UNPOP_CA_CERT")
	if ca == "" {
		return grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	}
	tls, err := credentials.NewClientTLSFromFile(ca, "")
	if err != nil {
		return nil, err
	}
	token := bearer(os.Getenv("UNPOP_TOKEN"))
	return grpc.NewClient(address, grpc.WithTransportCredentials(tls), grpc.WithPerRPCCredentials(token))
}

// retry repeats a call while the service is unavailable.
func retry[T any](call func() (T, error)) (T, error) {
	for failures := 1; ; failures++ {
		answer, err := call()
		if status.Code(err) != codes.Unavailable || failures == maxFailures {
			return answer, err
		}
		fmt.Fprintln(os.Stderr, "retrying:", err)
		time.Sleep(time.Second)
	}
}

func audit(ctx context.Context, client pb.UnpopServiceClient, task *pb.Task) error {
	// Every try carries the same request id, so there is one job however many get through.
	request := &pb.SubmitJobRequest{Task: task, RequestId: rand.Text()}
	response, err := retry(func() (*pb.SubmitJobResponse, error) {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		return client.SubmitJob(ctx, request)
	})
	if err != nil {
		return err
	}
	fmt.Println("job", response.Job.Id)
	return report(ctx, client, response.Job.Id)
}

// watch prints the bracket until the job is final. It advances request, so a retry resumes.
func watch(ctx context.Context, client pb.UnpopServiceClient, request *pb.WatchJobRequest) (*pb.Job, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := client.WatchJob(ctx, request)
	if err != nil {
		return nil, err
	}
	for {
		update, err := stream.Recv()
		if err != nil {
			return nil, err
		}
		for _, step := range update.Steps {
			fmt.Printf("step %d: %s <= factor <= %s\n", step.Step, step.Lower.Text, step.Upper.Text)
			request.AfterStep = step.Step
		}
		if update.Job.EndTime != nil {
			return update.Job, nil
		}
	}
}

func report(ctx context.Context, client pb.UnpopServiceClient, id string) error {
	request := &pb.WatchJobRequest{JobId: id}
	job, err := retry(func() (*pb.Job, error) { return watch(ctx, client, request) })
	if err != nil {
		return err
	}
	result := job.GetResult().GetAudit()
	if result == nil {
		return fmt.Errorf("no audit: %s %s", job.State, job.GetFailure().GetMessage())
	}
	fmt.Printf("factor %s (%d/%d)\n", result.Factor.Text, result.Factor.Numerator, result.Factor.Denominator)
	if result.Rival == nil {
		return nil
	}
	fmt.Printf("rival: %d for, %d against\n", result.Rival.VotesFor, result.Rival.VotesAgainst)
	rival := result.Rival
	if slices.Contains(job.Result.Omitted, pb.Part_PART_RIVAL) {
		if rival, err = retry(func() (*pb.Rival, error) { return fetchRival(ctx, client, id) }); err != nil {
			return err
		}
	}
	for _, pair := range rival.Add {
		fmt.Println("add", pair.Left, pair.Right)
	}
	for _, pair := range rival.Remove {
		fmt.Println("remove", pair.Left, pair.Right)
	}
	return nil
}

// fetchRival reads a rival that is too long to come with its job.
func fetchRival(ctx context.Context, client pb.UnpopServiceClient, id string) (*pb.Rival, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	stream, err := client.FetchResult(ctx, &pb.FetchResultRequest{JobId: id, Parts: []pb.Part{pb.Part_PART_RIVAL}})
	if err != nil {
		return nil, err
	}
	rival := &pb.Rival{}
	for {
		response, err := stream.Recv()
		if err == io.EOF {
			return rival, nil
		} else if err != nil {
			return nil, err
		}
		proto.Merge(rival, response.Chunk.Rival)
	}
}

func list(ctx context.Context, client pb.UnpopServiceClient) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	for request := (&pb.ListJobsRequest{}); ; {
		page, err := client.ListJobs(ctx, request)
		if err != nil {
			return err
		}
		for _, job := range page.Jobs {
			fmt.Println(job.Id, job.State)
		}
		if request.PageToken = page.NextPageToken; request.PageToken == "" {
			return nil
		}
	}
}
