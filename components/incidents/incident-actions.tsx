"use client";

import type { ReactNode } from "react";
import type { Incident } from "@/db/queries/incidents.ts";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { SilenceFields, silenceFrom } from "./silence-fields.tsx";

export function IncidentActions({ incident: { id, acknowledgedAt } }: { incident: Incident }): ReactNode {
  return (
    <div className="mt-4 flex flex-wrap gap-2">
      {acknowledgedAt === null && (
        <ActionButton look="primary" action={() => callApi("POST", `/incidents/${id}/acknowledgement`)}>
          Acknowledge
        </ActionButton>
      )}
      <FormDialog
        trigger={<Button>Silence</Button>}
        title="Silence this incident"
        lead="It stays open and sends no alert or reminder. Its recovery is still announced."
        submitLabel="Silence"
        onSubmit={(values) => callApi("POST", "/silences", silenceFrom({ ...values, incidentId: id }))}
      >
        <SilenceFields />
      </FormDialog>
      <FormDialog
        trigger={<Button>Resolve</Button>}
        title="Resolve by hand"
        lead="An incident resolves itself on recovery, so this is for what will not recover. It opens again if the same thing happens anew."
        submitLabel="Resolve"
        onSubmit={() => callApi("POST", `/incidents/${id}/resolution`)}
      />
    </div>
  );
}
