import { automergeSyncPlugin } from '@automerge/automerge-codemirror'
import { standardKeymap } from '@codemirror/commands'
import { Compartment, EditorState } from '@codemirror/state'
import { EditorView, keymap, placeholder } from '@codemirror/view'
import type { Presence } from '@kith/solid'
import { createEffect, createMemo, onCleanup, onMount, untrack, type JSX } from 'solid-js'
import { cursors, showCursors, type Here } from './cursors'
import type { Note } from './note'

/** CodeMirror on a note's handle. */
export function Editor(props: {
  note: Note
  handle: NonNullable<Note['handle']>
  here: Presence<Here>
}): JSX.Element {
  const { note, handle, here } = props
  const access = new Compartment()
  const isEditable = createMemo(() => note.status.ready && note.canWrite)
  const accessOf = (editable: boolean) => [
    EditorState.readOnly.of(!editable),
    placeholder(editable ? 'Start writing. The first line is the title.' : 'Nothing has been written yet.'),
  ]
  // Kith's undo takes back this person's edits only, which the editor's own would not.
  const step = (direction: 'undo' | 'redo') => (): boolean => {
    if (isEditable()) note[direction]()
    return true
  }

  const view = new EditorView({
    doc: handle.doc().text,
    extensions: [
      automergeSyncPlugin({ handle, path: ['text'] }),
      cursors(handle, here),
      access.of(accessOf(untrack(isEditable))),
      keymap.of([
        { key: 'Mod-z', run: step('undo') },
        { key: 'Mod-Shift-z', run: step('redo') },
        { key: 'Mod-y', run: step('redo') },
        ...standardKeymap,
      ]),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': 'Note', spellcheck: 'true' }),
    ],
  })
  // A keystroke changes the note in the middle of an editor update, during which none may be dispatched.
  const later = (run: () => void): void => queueMicrotask(() => view.dom.isConnected && run())

  createEffect(() => {
    const effects = access.reconfigure(accessOf(isEditable()))
    later(() => view.dispatch({ effects }))
  })
  createEffect(() => {
    const { peers } = here
    later(() => showCursors(view, handle, peers))
  })
  // A cursor can arrive ahead of the text that it points into.
  const refresh = (): void => later(() => showCursors(view, handle, here.peers))
  handle.on('change', refresh)
  onMount(() => view.focus())
  onCleanup(() => {
    handle.off('change', refresh)
    view.destroy()
  })
  return view.dom
}
