CREATE TABLE "pipelines" (
	"instance_id" text NOT NULL,
	"job_id" text NOT NULL,
	"state" text NOT NULL,
	"file" text NOT NULL,
	"problems" text[] NOT NULL,
	"reported_at" timestamptz(3) NOT NULL,
	CONSTRAINT "pipelines_instance_id_job_id_pk" PRIMARY KEY("instance_id","job_id")
);
