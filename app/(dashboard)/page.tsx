import { redirect } from "next/navigation";
import { requireViewer } from "@/app/_server/pages.ts";

export default async function HomePage(): Promise<never> {
  await requireViewer();
  return redirect("/runs");
}
