import { Component, type ReactNode } from "react";

type Ends = [anchor: Node, anchorOffset: number, focus: Node, focusOffset: number];

const lengthOf = (node: Node): number => (node instanceof CharacterData ? node.length : node.childNodes.length);

/** A browser drops selected text when its row is moved, as a live update may do. Only a class can look just before. */
export class KeepSelection extends Component<{ children: ReactNode }> {
  override getSnapshotBeforeUpdate(): Ends | null {
    const selection = getSelection();
    if (!selection?.anchorNode || !selection.focusNode || selection.isCollapsed) return null;
    return [selection.anchorNode, selection.anchorOffset, selection.focusNode, selection.focusOffset];
  }

  override componentDidUpdate(_props: unknown, _state: unknown, ends: Ends | null): void {
    const selection = getSelection();
    if (ends === null || !selection?.isCollapsed) return;
    const [anchor, anchorOffset, focus, focusOffset] = ends;
    if (anchor.isConnected && focus.isConnected && anchorOffset <= lengthOf(anchor) && focusOffset <= lengthOf(focus))
      selection.setBaseAndExtent(...ends);
  }

  override render(): ReactNode {
    return this.props.children;
  }
}
