import { automergeSyncPlugin } from '@automerge/automerge-codemirror'
import { standardKeymap } from '@codemirror/commands'
import { Compartment, EditorState } from '@codemirror/state'
import { EditorView, keymap, placeholder } from '@codemirror/view'
import type { Presence } from '@kith/solid'
import { createEffect, onCleanup, onMount, untrack, type JSX } from 'solid-js'
import { attempt, say } from '../ui/Toast'
import { cursors, showCursors, type Here, type Visitor } from './cursors'
import type { Note } from './note'

/** Even at three bytes a character, this fits one write. */
const LONGEST_PASTE = 500_000

/** CodeMirror turns off a plug-in that throws, and what was typed afterwards would not be saved. */
const refuseLongPastes = EditorState.transactionFilter.of((transaction) => {
  let inserted = 0
  transaction.changes.iterChanges((_from, _to, start, end) => (inserted += end - start))
  if (inserted <= LONGEST_PASTE || !transaction.isUserEvent('input')) return transaction
  say(`That is too long. Paste up to ${LONGEST_PASTE.toLocaleString()} characters at a time.`)
  return []
})

/** CodeMirror on a note's handle. */
export function Editor(props: {
  note: Note
  handle: NonNullable<Note['handle']>
  here: Presence<Here>
  visitors: readonly Visitor[]
  isEditable: boolean
}): JSX.Element {
  const { note, handle, here } = props
  const access = new Compartment()
  const isEditable = (): boolean => props.isEditable
  const accessOf = (editable: boolean) => [
    EditorState.readOnly.of(!editable),
    placeholder(editable ? 'Start writing. The first line is the title.' : 'Nothing has been written yet.'),
  ]
  // Kith's undo takes back this person's edits only, which the editor's own would not.
  const step = (direction: 'undo' | 'redo') => (): boolean => {
    if (isEditable()) attempt(() => note[direction]())
    return true
  }

  const view = new EditorView({
    doc: handle.doc().text,
    extensions: [
      automergeSyncPlugin({ handle, path: ['text'] }),
      refuseLongPastes,
      cursors(handle, here),
      access.of(accessOf(untrack(isEditable))),
      keymap.of([
        { key: 'Mod-z', run: step('undo') },
        { key: 'Mod-Shift-z', run: step('redo') },
        { key: 'Mod-y', run: step('redo') },
        ...standardKeymap,
      ]),
      EditorView.lineWrapping,
      EditorView.perLineTextDirection.of(true),
      EditorView.contentAttributes.of({
        'aria-label': 'Note',
        spellcheck: 'true',
        autocapitalize: 'sentences',
        tabindex: '0',
      }),
    ],
  })
  // A keystroke changes the note in the middle of an editor update, during which none may be dispatched.
  const later = (run: () => void): void => queueMicrotask(() => view.dom.isConnected && run())

  createEffect(() => {
    const effects = access.reconfigure(accessOf(isEditable()))
    later(() => view.dispatch({ effects }))
  })
  createEffect(() => {
    const { visitors } = props
    later(() => showCursors(view, handle, visitors))
  })
  // A cursor can arrive ahead of the text that it points into.
  const refresh = (): void => later(() => showCursors(view, handle, props.visitors))
  handle.on('change', refresh)
  // On a phone, focus brings up a keyboard over a note that was opened to be read.
  onMount(() => view.state.doc.length === 0 && view.focus())
  onCleanup(() => {
    handle.off('change', refresh)
    view.destroy()
  })
  return view.dom
}
