-- One transaction often updates every row of a page in these tables. With room for the new versions on the same page,
-- Postgres writes no index entries for them, and reuses the old versions' space without waiting for a vacuum.
ALTER TABLE "jobs" SET (fillfactor = 45);--> statement-breakpoint
ALTER TABLE "job_health" SET (fillfactor = 45);--> statement-breakpoint
ALTER TABLE "metric_totals" SET (fillfactor = 45);--> statement-breakpoint
-- New entries of a GIN index wait in an unsorted list, which every search reads whole. Its default limit is 4 MB.
ALTER INDEX "runs_by_summary" SET (gin_pending_list_limit = 1024);
