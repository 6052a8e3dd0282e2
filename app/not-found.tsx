import type { ReactNode } from "react";
import { ButtonLink } from "@/components/ui/button.tsx";
import { EmptyState } from "@/components/ui/empty-state.tsx";

export default function NotFound(): ReactNode {
  return (
    <EmptyState title="There is nothing at this address" action={<ButtonLink href="/runs">Go to runs</ButtonLink>}>
      The link may be cut short, or it may be from another Tidewatch server.
    </EmptyState>
  );
}
