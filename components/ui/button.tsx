import Link from "next/link";
import type { ComponentProps, ReactNode } from "react";

const LOOKS = {
  plain: "border border-edge bg-page hover:bg-hover",
  primary: "bg-ink text-page hover:opacity-85",
  quiet: "text-muted hover:bg-hover hover:text-ink",
} as const;

interface Look {
  look?: keyof typeof LOOKS;
}

function classesFor({ look = "plain", className = "" }: Look & { className?: string }): string {
  return `inline-flex h-8 shrink-0 items-center justify-center gap-1.5 rounded-md px-3 font-medium whitespace-nowrap disabled:opacity-50 ${LOOKS[look]} ${className}`;
}

export function Button({ look, className, ...props }: Look & ComponentProps<"button">): ReactNode {
  return <button type="button" className={classesFor({ look, className })} {...props} />;
}

export function ButtonLink({ look, className, ...props }: Look & ComponentProps<typeof Link>): ReactNode {
  return <Link prefetch={false} className={classesFor({ look, className })} {...props} />;
}
