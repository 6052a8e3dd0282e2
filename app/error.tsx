"use client";

import type { ReactNode } from "react";
import { Button } from "@/components/ui/button.tsx";
import { EmptyState } from "@/components/ui/empty-state.tsx";

export default function ErrorPage(): ReactNode {
  return (
    <main>
      <EmptyState
        title="This page could not be loaded"
        action={<Button onClick={() => location.reload()}>Try again</Button>}
      >
        Most often the database cannot be reached; the server’s log says why. Gateways keep their events in the
        meantime.
      </EmptyState>
    </main>
  );
}
