"use client";

import Link from "next/link";
import type { ReactNode } from "react";
import type { JobTags as Tags } from "@/db/tags.ts";
import { Tag } from "../runs/status.tsx";
import { callApi } from "../ui/api.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { Field } from "../ui/form.tsx";

/** A job's tags, each of which links to the jobs that share it. */
export function JobTags({ jobId, tags, allTags, canChange }: Tags & { jobId: string; canChange: boolean }): ReactNode {
  const fromRules = allTags.filter((tag) => !tags.includes(tag));
  if (allTags.length === 0 && !canChange) return null;
  return (
    <div className="flex flex-wrap items-center gap-1.5">
      {allTags.map((tag) => (
        <Link key={tag} href={`/jobs?${new URLSearchParams({ tag })}`} prefetch={false} className="hover:opacity-70">
          <Tag tone="plain">{tag}</Tag>
        </Link>
      ))}
      {canChange && (
        <FormDialog
          trigger={
            <button type="button" className="ml-1 text-muted hover:text-ink">
              {allTags.length > 0 ? "Edit tags" : "Add tags"}
            </button>
          }
          title="Tags"
          lead="Pages can be filtered by a tag, and channels and silences can be narrowed to it."
          submitLabel="Save"
          onSubmit={(values) => callApi("PUT", `/jobs/${jobId}/tags`, { tags: values.tags?.match(/[^\s,]+/g) ?? [] })}
        >
          <Field
            label="Tags of this job"
            name="tags"
            required={false}
            defaultValue={tags.join(", ")}
            placeholder="billing, team:data"
            hint={`Separate them with commas.${fromRules.length > 0 ? ` Rules in Settings also give it: ${fromRules.join(", ")}.` : ""}`}
            autoComplete="off"
            autoCapitalize="none"
          />
        </FormDialog>
      )}
    </div>
  );
}
