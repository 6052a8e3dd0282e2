"use client";

import { ArrowUp, X } from "lucide-react";
import { type ReactNode, useId, useState } from "react";
import type { Tier } from "@/db/repair-settings.ts";
import { Tag } from "../runs/status.tsx";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { Field, Form, useIsFormReadOnly } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";

/** `newModel` is text that was typed but not yet added. It is saved too, so that forgetting to add it loses nothing. */
type DraftTier = Tier & { key: number; newModel: string };

function withNewModel(tier: DraftTier): DraftTier {
  const model = tier.newModel.trim();
  return { ...tier, newModel: "", models: model === "" ? tier.models : [...new Set([...tier.models, model])] };
}

/** Edits the lists of models that repairs may give to a job. `models` are the ones that the gateways can use. */
export function TiersSection({ tiers, models }: { tiers: Tier[]; models: string[] }): ReactNode {
  const [drafts, setDrafts] = useState<DraftTier[]>(tiers.map((tier, key) => ({ ...tier, key, newModel: "" })));
  const listId = useId();
  const add = (): void => {
    const key = Math.max(0, ...drafts.map((draft) => draft.key)) + 1;
    setDrafts([...drafts, { key, name: drafts.length === 0 ? "standard" : "", models: [], newModel: "" }]);
  };
  const save = (): Promise<unknown> => {
    const complete = drafts.map(withNewModel);
    setDrafts(complete);
    const empty = complete.find((tier) => tier.models.length === 0);
    if (empty) throw new Error(`Add a model to “${empty.name}”, or remove the tier.`);
    return callApi("PATCH", "/repairs/settings", {
      tiers: complete.map((tier) => ({ name: tier.name, models: tier.models })),
    });
  };
  return (
    <Section
      title="Model tiers"
      lead="A tier lists models that can do the same work, in order of preference. A job belongs to the tier that lists its model, unless you choose one on its page."
    >
      <Form submitLabel="Save" doneLabel="Saved." onSubmit={save} secondary={<Button onClick={add}>Add a tier</Button>}>
        {drafts.length === 0 && (
          <p className="text-muted">
            There are no tiers. Tidewatch suggests other models, but never changes a job’s model without your click.
          </p>
        )}
        {drafts.map((draft) => (
          <TierEditor
            key={draft.key}
            tier={draft}
            listId={listId}
            knownModels={models}
            onChange={(changed) => setDrafts(drafts.flatMap((other) => (other === draft ? (changed ?? []) : other)))}
          />
        ))}
      </Form>
      <datalist id={listId}>
        {models.map((model) => (
          <option key={model} value={model} />
        ))}
      </datalist>
    </Section>
  );
}

interface EditorProps {
  tier: DraftTier;
  listId: string;
  knownModels: string[];
  /** Null removes the tier. */
  onChange(tier: DraftTier | null): void;
}

const ICON_BUTTON = "rounded p-1.5 text-muted hover:bg-hover hover:text-ink disabled:invisible";

function TierEditor({ tier, listId, knownModels, onChange }: EditorProps): ReactNode {
  const isReadOnly = useIsFormReadOnly();
  const { name, models, newModel } = tier;
  const isUnknown = (model: string): boolean =>
    knownModels.length > 0 && !knownModels.some((known) => known.toLowerCase() === model.toLowerCase());
  const without = (model: string): string[] => models.filter((other) => other !== model);
  return (
    <fieldset
      aria-label={`Tier ${name}`}
      className="grid min-w-0 gap-4 rounded-lg border p-3 sm:grid-cols-[9rem_minmax(0,1fr)]"
    >
      <div className="flex flex-col gap-1.5">
        <Field
          label="Name"
          value={name}
          maxLength={40}
          autoComplete="off"
          onChange={(event) => onChange({ ...tier, name: event.target.value })}
        />
        {!isReadOnly && (
          <button type="button" className="link min-h-6 self-start text-muted" onClick={() => onChange(null)}>
            Remove this tier
          </button>
        )}
      </div>
      <div className="flex min-w-0 flex-col gap-1.5">
        <p className="font-medium">Models</p>
        <ol className="empty:hidden">
          {models.map((model, index) => (
            <li key={model} className="flex min-h-8 items-center gap-2">
              <span className="w-4 shrink-0 text-muted tabular-nums">{index + 1}</span>
              <span className="mr-auto flex min-w-0 flex-wrap items-center gap-x-2">
                <code className="text-xs wrap-anywhere">{model}</code>
                {index === 0 && <Tag tone="plain">First choice</Tag>}
                {isUnknown(model) && <Tag>No gateway lists it</Tag>}
              </span>
              <button
                type="button"
                aria-label={`Move ${model} up`}
                disabled={index === 0}
                className={ICON_BUTTON}
                onClick={() => onChange({ ...tier, models: without(model).toSpliced(index - 1, 0, model) })}
              >
                <ArrowUp aria-hidden="true" className="size-3.5" />
              </button>
              <button
                type="button"
                aria-label={`Remove ${model}`}
                className={ICON_BUTTON}
                onClick={() => onChange({ ...tier, models: without(model) })}
              >
                <X aria-hidden="true" className="size-3.5" />
              </button>
            </li>
          ))}
        </ol>
        {!isReadOnly && (
          <div className="flex gap-2">
            <input
              aria-label="Model to add"
              list={listId}
              value={newModel}
              placeholder="provider/model"
              autoComplete="off"
              spellCheck={false}
              className="field min-w-0 flex-1"
              onChange={(event) => onChange({ ...tier, newModel: event.target.value })}
              onKeyDown={(event) => {
                if (event.key !== "Enter") return;
                event.preventDefault();
                onChange(withNewModel(tier));
              }}
            />
            <Button onClick={() => onChange(withNewModel(tier))}>Add</Button>
          </div>
        )}
      </div>
    </fieldset>
  );
}
