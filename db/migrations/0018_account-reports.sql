CREATE TABLE "account_reports" (
	"instance_id" text NOT NULL,
	"event_id" text NOT NULL,
	"at" timestamptz(3) NOT NULL,
	"report" jsonb NOT NULL,
	CONSTRAINT "account_reports_instance_id_event_id_pk" PRIMARY KEY("instance_id","event_id")
);
