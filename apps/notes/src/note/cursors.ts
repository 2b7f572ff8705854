import { getCursor, getCursorPosition } from '@automerge/automerge/slim'
import { StateEffect, StateField, type Extension, type Range } from '@codemirror/state'
import { Decoration, EditorView, WidgetType, type DecorationSet } from '@codemirror/view'
import type { Presence } from '@kith/solid'
import { colourOf } from '../people'
import type { Note } from './note'

/** What each person tells the others. The ends of their selection are Automerge cursors, which follow the text. */
export interface Here {
  /** Which of a notebook's notes they have open. */
  note?: string
  /** For release 1, which has no profiles. */
  name?: string
  anchor?: string
  head?: string
}

/** Someone else who has the note open. */
export interface Visitor extends Here {
  did: string
  name: string
}

type Handle = NonNullable<Note['handle']>

class Caret extends WidgetType {
  readonly name: string
  readonly colour: string

  constructor(name: string, colour: string) {
    super()
    this.name = name
    this.colour = colour
  }

  override eq(other: Caret): boolean {
    return other.name === this.name && other.colour === this.colour
  }

  toDOM(): HTMLElement {
    const caret = document.createElement('span')
    caret.className = 'caret'
    // Drawn by CSS, so that the name is no part of the text that is selected or read aloud.
    caret.dataset.name = this.name
    caret.style.setProperty('--colour', this.colour)
    return caret
  }
}

const replace = StateEffect.define<DecorationSet>()

const shown = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, { effects, changes }) =>
    effects.find((effect) => effect.is(replace))?.value ?? old.map(changes),
  provide: (field) => EditorView.decorations.from(field),
})

/** Publishes this person's selection, and makes room for the others'. */
export function cursors(handle: Handle, here: Presence<Here>): Extension {
  const publish = ({ state }: EditorView): void => {
    const doc = handle.doc()
    const at = (index: number): string => getCursor(doc, ['text'], index < doc.text.length ? index : 'end')
    here.set({ anchor: at(state.selection.main.anchor), head: at(state.selection.main.head) })
  }
  return [
    shown,
    EditorView.updateListener.of(({ view, selectionSet, docChanged, focusChanged }) => {
      // Later, because others' edits reach the editor a piece at a time.
      if (selectionSet || docChanged || focusChanged) queueMicrotask(() => publish(view))
    }),
  ]
}

/** Draws the others' cursors and selections. */
export function showCursors(view: EditorView, handle: Handle, visitors: readonly Visitor[]): void {
  const ranges = visitors.flatMap(({ did, name, ...state }): Range<Decoration>[] => {
    let ends: number[]
    try {
      ends = [state.anchor!, state.head!].map((cursor) => getCursorPosition(handle.doc(), ['text'], cursor))
    } catch {
      return []
    }
    const [anchor, head] = ends.map((end) => Math.min(end, view.state.doc.length))
    const colour = colourOf(did)
    const caret = Decoration.widget({ widget: new Caret(name, colour), side: 1 }).range(head)
    if (anchor === head) return [caret]
    const mark = Decoration.mark({ class: 'selected', attributes: { style: `--colour: ${colour}` } })
    return [caret, mark.range(Math.min(anchor, head), Math.max(anchor, head))]
  })
  view.dispatch({ effects: replace.of(Decoration.set(ranges, true)) })
}
