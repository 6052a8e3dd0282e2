CREATE EXTENSION IF NOT EXISTS pg_trgm;
--> statement-breakpoint
CREATE TABLE "accounts" (
	"id" text PRIMARY KEY NOT NULL,
	"user_id" text NOT NULL,
	"account_id" text NOT NULL,
	"provider_id" text NOT NULL,
	"password" text,
	"access_token" text,
	"refresh_token" text,
	"id_token" text,
	"access_token_expires_at" timestamp with time zone,
	"refresh_token_expires_at" timestamp with time zone,
	"scope" text,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "api_tokens" (
	"id" text PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"role" text NOT NULL,
	"token_hash" text NOT NULL,
	"issued_at" timestamptz(3) NOT NULL,
	"last_used_at" timestamptz(3),
	CONSTRAINT "api_tokens_token_hash_unique" UNIQUE("token_hash")
);
--> statement-breakpoint
CREATE TABLE "password_attempts" (
	"subject" text PRIMARY KEY NOT NULL,
	"count" integer NOT NULL,
	"resets_at" timestamptz(3) NOT NULL
);
--> statement-breakpoint
CREATE TABLE "sessions" (
	"id" text PRIMARY KEY NOT NULL,
	"user_id" text NOT NULL,
	"token" text NOT NULL,
	"expires_at" timestamp with time zone NOT NULL,
	"ip_address" text,
	"user_agent" text,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "sessions_token_unique" UNIQUE("token")
);
--> statement-breakpoint
CREATE TABLE "users" (
	"id" text PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"email" text NOT NULL,
	"email_verified" boolean DEFAULT false NOT NULL,
	"image" text,
	"role" text DEFAULT 'viewer' NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL,
	CONSTRAINT "users_email_unique" UNIQUE("email")
);
--> statement-breakpoint
CREATE TABLE "verifications" (
	"id" text PRIMARY KEY NOT NULL,
	"identifier" text NOT NULL,
	"value" text NOT NULL,
	"expires_at" timestamp with time zone NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "channels" (
	"id" text PRIMARY KEY NOT NULL,
	"type" text NOT NULL,
	"name" text NOT NULL,
	"destination" jsonb NOT NULL,
	"severities" text[] NOT NULL,
	"instance_ids" text[] NOT NULL,
	"job_ids" text[] NOT NULL,
	"created_at" timestamptz(3) NOT NULL,
	"broken_at" timestamptz(3),
	"broken_reason" text,
	"paused_until" timestamptz(3),
	"leased_until" timestamptz(3)
);
--> statement-breakpoint
CREATE TABLE "deliveries" (
	"seq" bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "deliveries_seq_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"id" text NOT NULL,
	"channel_id" text NOT NULL,
	"incident_id" text,
	"kind" text NOT NULL,
	"message" jsonb NOT NULL,
	"state" text NOT NULL,
	"attempts" integer NOT NULL,
	"created_at" timestamptz(3) NOT NULL,
	"due_at" timestamptz(3) NOT NULL,
	"finished_at" timestamptz(3),
	"error" text
);
--> statement-breakpoint
CREATE TABLE "notices" (
	"incident_id" text NOT NULL,
	"channel_id" text NOT NULL,
	"severity" text NOT NULL,
	"told_at" timestamptz(3) NOT NULL,
	"signalled_at" timestamptz(3) NOT NULL,
	"acknowledged_at" timestamptz(3),
	"refreshed_at" timestamptz(3) NOT NULL,
	CONSTRAINT "notices_incident_id_channel_id_pk" PRIMARY KEY("incident_id","channel_id")
);
--> statement-breakpoint
CREATE TABLE "silences" (
	"id" text PRIMARY KEY NOT NULL,
	"instance_id" text,
	"job_id" text,
	"rule" text,
	"incident_id" text,
	"reason" text,
	"created_by" text NOT NULL,
	"created_at" timestamptz(3) NOT NULL,
	"expires_at" timestamptz(3) NOT NULL
);
--> statement-breakpoint
CREATE TABLE "events" (
	"instance_id" text NOT NULL,
	"id" text NOT NULL,
	"ts" timestamptz(3) NOT NULL,
	"seq" bigint NOT NULL,
	"type" text NOT NULL,
	"part_id" text,
	"step_id" text,
	"session" text,
	"payload" jsonb NOT NULL,
	CONSTRAINT "events_instance_id_id_ts_pk" PRIMARY KEY("instance_id","id","ts")
) PARTITION BY RANGE ("ts");
--> statement-breakpoint
CREATE TABLE "incident_history" (
	"id" bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "incident_history_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"incident_id" text NOT NULL,
	"at" timestamptz(3) NOT NULL,
	"text" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "incidents" (
	"id" text PRIMARY KEY NOT NULL,
	"instance_id" text NOT NULL,
	"key" text NOT NULL,
	"rule" text NOT NULL,
	"severity" text NOT NULL,
	"title" text NOT NULL,
	"detail" text,
	"cause" text,
	"failing_step" text,
	"next_step" text NOT NULL,
	"job_ids" text[] NOT NULL,
	"run_ids" text[] NOT NULL,
	"last_success_at" timestamptz(3),
	"opened_at" timestamptz(3) NOT NULL,
	"occurred_at" timestamptz(3) NOT NULL,
	"signalled_at" timestamptz(3),
	"expires_at" timestamptz(3),
	"hold_ms" bigint,
	"cleared_at" timestamptz(3),
	"acknowledged_at" timestamptz(3),
	"acknowledged_by" text,
	"resolved_at" timestamptz(3),
	"resolution" text,
	"merged_into" text,
	"is_watched" boolean NOT NULL
);
--> statement-breakpoint
CREATE TABLE "instance_health" (
	"instance_id" text PRIMARY KEY NOT NULL,
	"measured_at" timestamptz(3) NOT NULL,
	"vitals" jsonb NOT NULL,
	"measurements" jsonb NOT NULL
);
--> statement-breakpoint
CREATE TABLE "job_blocks" (
	"instance_id" text NOT NULL,
	"job_id" text NOT NULL,
	"signature" text NOT NULL,
	"run_id" text NOT NULL,
	CONSTRAINT "job_blocks_instance_id_job_id_signature_pk" PRIMARY KEY("instance_id","job_id","signature")
);
--> statement-breakpoint
CREATE TABLE "job_health" (
	"instance_id" text NOT NULL,
	"job_id" text NOT NULL,
	"standing" jsonb NOT NULL,
	"defined_at" timestamptz(3),
	"schedule_key" text NOT NULL,
	"next_slot_at" timestamptz(3),
	"inactive_at" timestamptz(3),
	CONSTRAINT "job_health_instance_id_job_id_pk" PRIMARY KEY("instance_id","job_id")
);
--> statement-breakpoint
CREATE TABLE "job_rules" (
	"job_id" text PRIMARY KEY NOT NULL,
	"rules" jsonb NOT NULL
);
--> statement-breakpoint
CREATE TABLE "boots" (
	"instance_id" text NOT NULL,
	"id" text NOT NULL,
	"first_event_at" timestamptz(3) NOT NULL,
	"last_event_at" timestamptz(3) NOT NULL,
	"started_at" timestamptz(3),
	"stopped_at" timestamptz(3),
	CONSTRAINT "boots_instance_id_id_pk" PRIMARY KEY("instance_id","id")
);
--> statement-breakpoint
CREATE TABLE "instances" (
	"id" text PRIMARY KEY NOT NULL,
	"name" text NOT NULL,
	"key_hash" text NOT NULL,
	"key_issued_at" timestamptz(3) NOT NULL,
	"salt" text NOT NULL,
	"created_at" timestamptz(3) NOT NULL,
	"last_contact_at" timestamptz(3),
	"heartbeat_received_at" timestamptz(3),
	"clock_offset_ms" bigint,
	"complete_up_to" timestamptz(3),
	"heartbeat_at" timestamptz(3),
	"heartbeat" jsonb,
	"job_list_at" timestamptz(3),
	"job_list" text[],
	"dropped_events" bigint DEFAULT 0 NOT NULL,
	"last_drop_at" timestamptz(3),
	CONSTRAINT "instances_name_unique" UNIQUE("name"),
	CONSTRAINT "instances_key_hash_unique" UNIQUE("key_hash")
);
--> statement-breakpoint
CREATE TABLE "job_versions" (
	"instance_id" text NOT NULL,
	"job_id" text NOT NULL,
	"event_id" text NOT NULL,
	"seen_at" timestamptz(3) NOT NULL,
	"digest" text NOT NULL,
	"payload_digest" text,
	"definition" jsonb NOT NULL,
	CONSTRAINT "job_versions_instance_id_job_id_event_id_pk" PRIMARY KEY("instance_id","job_id","event_id")
);
--> statement-breakpoint
CREATE TABLE "jobs" (
	"instance_id" text NOT NULL,
	"id" text NOT NULL,
	"source_id" text NOT NULL,
	"name" text NOT NULL,
	"enabled" boolean NOT NULL,
	"removed" boolean NOT NULL,
	"definition" jsonb,
	"definition_order" text,
	"state_order" text,
	"removal_order" text,
	"state" jsonb,
	"first_seen_at" timestamptz(3) NOT NULL,
	"defined_at" timestamptz(3),
	"state_at" timestamptz(3),
	"removed_at" timestamptz(3),
	CONSTRAINT "jobs_instance_id_id_pk" PRIMARY KEY("instance_id","id")
);
--> statement-breakpoint
CREATE TABLE "run_aliases" (
	"instance_id" text NOT NULL,
	"id" text NOT NULL,
	"run_id" text NOT NULL,
	CONSTRAINT "run_aliases_instance_id_id_pk" PRIMARY KEY("instance_id","id")
);
--> statement-breakpoint
CREATE TABLE "run_parts" (
	"instance_id" text NOT NULL,
	"id" text NOT NULL,
	"run_id" text NOT NULL,
	"facts" jsonb NOT NULL,
	"received_at" timestamptz(3) NOT NULL,
	"hosts" "int8range",
	"claims" "int8range",
	CONSTRAINT "run_parts_instance_id_id_pk" PRIMARY KEY("instance_id","id")
);
--> statement-breakpoint
CREATE TABLE "runs" (
	"instance_id" text NOT NULL,
	"id" text NOT NULL,
	"kind" text NOT NULL,
	"job_id" text,
	"agent_id" text,
	"session_key" text,
	"label" text,
	"parent_part_id" text,
	"status" text NOT NULL,
	"delivery" text NOT NULL,
	"cause" text,
	"error" text,
	"delivery_error" text,
	"summary" text,
	"flags" text[] NOT NULL,
	"evidence" jsonb NOT NULL,
	"started_at" timestamptz(3) NOT NULL,
	"ended_at" timestamptz(3),
	"duration_ms" bigint,
	"tool_count" integer,
	"tool_error_count" integer,
	"block_count" integer,
	"dropped_tool_count" integer NOT NULL,
	"event_count" integer NOT NULL,
	"provider" text,
	"model" text,
	"input_tokens" bigint,
	"output_tokens" bigint,
	"cache_read_tokens" bigint,
	"cache_write_tokens" bigint,
	"cost_usd" double precision,
	"presumed" boolean NOT NULL,
	"sequenced" boolean NOT NULL,
	"due_at" timestamptz(3),
	"needs_review" boolean NOT NULL,
	"review" jsonb DEFAULT '{}'::jsonb NOT NULL,
	"slot_ends_at" timestamptz(3),
	CONSTRAINT "runs_instance_id_id_pk" PRIMARY KEY("instance_id","id")
);
--> statement-breakpoint
CREATE TABLE "steps" (
	"instance_id" text NOT NULL,
	"part_id" text NOT NULL,
	"id" text NOT NULL,
	"rank" text NOT NULL,
	"type" text NOT NULL,
	"name" text,
	"preview" text,
	"digest" text,
	"rewritten" boolean NOT NULL,
	"exit_code" bigint,
	"child_part_id" text,
	"announced_at" timestamptz(3),
	"started_at" timestamptz(3) NOT NULL,
	"ended_at" timestamptz(3),
	"duration_ms" integer,
	"outcome" text NOT NULL,
	"error" text,
	"block_reason" text,
	"input_tokens" bigint,
	"output_tokens" bigint,
	"cache_read_tokens" bigint,
	"cache_write_tokens" bigint,
	"cost_nano_usd" bigint,
	CONSTRAINT "steps_instance_id_part_id_id_pk" PRIMARY KEY("instance_id","part_id","id")
);
--> statement-breakpoint
CREATE TABLE "settings" (
	"name" text PRIMARY KEY NOT NULL,
	"value" jsonb NOT NULL
);
--> statement-breakpoint
CREATE TABLE "uptime" (
	"started_at" timestamptz(3) PRIMARY KEY NOT NULL,
	"last_seen_at" timestamptz(3) NOT NULL
);
--> statement-breakpoint
ALTER TABLE "accounts" ADD CONSTRAINT "accounts_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "public"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "sessions" ADD CONSTRAINT "sessions_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "public"."users"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "deliveries" ADD CONSTRAINT "deliveries_channel_id_channels_id_fk" FOREIGN KEY ("channel_id") REFERENCES "public"."channels"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "notices" ADD CONSTRAINT "notices_channel_id_channels_id_fk" FOREIGN KEY ("channel_id") REFERENCES "public"."channels"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "accounts_by_user" ON "accounts" USING btree ("user_id");--> statement-breakpoint
CREATE INDEX "sessions_by_user" ON "sessions" USING btree ("user_id");--> statement-breakpoint
CREATE INDEX "deliveries_pending" ON "deliveries" USING btree ("channel_id","seq") WHERE state = 'pending';--> statement-breakpoint
CREATE INDEX "deliveries_by_channel" ON "deliveries" USING btree ("channel_id","seq");--> statement-breakpoint
CREATE INDEX "deliveries_by_incident" ON "deliveries" USING btree ("incident_id","channel_id","seq");--> statement-breakpoint
CREATE INDEX "events_by_part" ON "events" USING btree ("instance_id","part_id","ts") WHERE part_id is not null;--> statement-breakpoint
CREATE INDEX "events_by_session" ON "events" USING btree ("instance_id","session","ts") WHERE session is not null;--> statement-breakpoint
CREATE INDEX "events_compactions" ON "events" USING btree ("instance_id","ts") WHERE type = 'compaction';--> statement-breakpoint
CREATE INDEX "events_session_bounds" ON "events" USING btree ("instance_id","session","ts") WHERE session is not null and type in ('before_agent_start', 'agent_end');--> statement-breakpoint
CREATE INDEX "incident_history_by_incident" ON "incident_history" USING btree ("incident_id","id");--> statement-breakpoint
CREATE UNIQUE INDEX "incidents_watched" ON "incidents" USING btree ("instance_id","key") WHERE is_watched;--> statement-breakpoint
CREATE INDEX "incidents_by_end" ON "incidents" USING btree ("instance_id","resolved_at");--> statement-breakpoint
CREATE INDEX "incidents_by_start" ON "incidents" USING btree ("opened_at","id");--> statement-breakpoint
CREATE INDEX "incidents_by_run" ON "incidents" USING gin ("run_ids");--> statement-breakpoint
CREATE INDEX "boots_by_end" ON "boots" USING btree ("instance_id","last_event_at");--> statement-breakpoint
CREATE INDEX "jobs_by_id" ON "jobs" USING btree ("id");--> statement-breakpoint
CREATE INDEX "run_aliases_by_id" ON "run_aliases" USING btree ("id");--> statement-breakpoint
CREATE INDEX "run_aliases_by_run" ON "run_aliases" USING btree ("instance_id","run_id");--> statement-breakpoint
CREATE INDEX "run_parts_by_run" ON "run_parts" USING btree ("instance_id","run_id");--> statement-breakpoint
CREATE INDEX "run_parts_hosts" ON "run_parts" USING gist ("hosts") WHERE hosts is not null;--> statement-breakpoint
CREATE INDEX "run_parts_claims" ON "run_parts" USING gist ("claims") WHERE claims is not null;--> statement-breakpoint
CREATE INDEX "runs_by_id" ON "runs" USING btree ("id");--> statement-breakpoint
CREATE INDEX "runs_by_start" ON "runs" USING btree ("started_at","id");--> statement-breakpoint
CREATE INDEX "runs_by_instance" ON "runs" USING btree ("instance_id","started_at","id");--> statement-breakpoint
CREATE INDEX "runs_by_job" ON "runs" USING btree ("job_id","started_at","id") WHERE job_id is not null;--> statement-breakpoint
CREATE INDEX "runs_not_ok" ON "runs" USING btree ("status","started_at","id") WHERE status <> 'ok';--> statement-breakpoint
CREATE INDEX "runs_by_parent" ON "runs" USING btree ("instance_id","parent_part_id") WHERE parent_part_id is not null;--> statement-breakpoint
CREATE INDEX "runs_in_doubt" ON "runs" USING btree ("instance_id","due_at") WHERE due_at is not null or presumed;--> statement-breakpoint
CREATE INDEX "runs_to_review" ON "runs" USING btree ("instance_id") WHERE needs_review;--> statement-breakpoint
CREATE INDEX "runs_by_error" ON "runs" USING gin (error gin_trgm_ops);--> statement-breakpoint
CREATE INDEX "runs_by_summary" ON "runs" USING gin (summary gin_trgm_ops);--> statement-breakpoint
CREATE INDEX "steps_by_time" ON "steps" USING btree ("instance_id","started_at");--> statement-breakpoint
CREATE INDEX "steps_retries" ON "steps" USING btree ("instance_id","started_at") WHERE type = 'retry';--> statement-breakpoint
CREATE INDEX "steps_repeats" ON "steps" USING btree ("instance_id","part_id","digest") WHERE digest is not null;
