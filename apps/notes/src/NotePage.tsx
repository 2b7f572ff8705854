import { currentIdentity, type Status } from '@kith/solid'
import { createEffect, createMemo, createSignal, For, Show, type JSX } from 'solid-js'
import type { Here } from './cursors'
import { Editor } from './Editor'
import { History } from './History'
import type { Note } from './note'
import { colourOf, label, myName } from './people'
import { follow } from './route'
import { Share } from './Share'

function summary({ state, saved, online, syncing, pendingChanges, lastSyncedAt }: Status): string {
  if (state !== 'ready') return state === 'loading' || state === 'unavailable' ? 'Loading…' : 'No access'
  if (!saved) return 'Saving…'
  if (!online) return pendingChanges > 0 ? `Offline, ${pendingChanges} waiting` : 'Offline'
  if (syncing || pendingChanges > 0) return 'Syncing…'
  return lastSyncedAt ? 'Synced' : 'Saved here'
}

/** One note: who is here, the editor, and the sharing and history panels. */
export function NotePage(props: { note: Note }): JSX.Element {
  const { note } = props
  const here = note.presence<Here>({ name: myName() })
  const people = createMemo(() => [...new Map(here.peers.map((peer) => [peer.did, peer])).values()])
  const [panel, setPanel] = createSignal<'share' | 'history'>()
  const toggle = (name: 'share' | 'history'): unknown => setPanel(panel() === name ? undefined : name)

  createEffect(() => here.set({ name: myName() }))
  // History and the member list need names after their bearers have gone, so writers record their own.
  createEffect(() => {
    const did = currentIdentity()?.did
    const name = myName()
    if (!did || !name || !note.status.ready || !note.canWrite || note.data?.names?.[did] === name) return
    note.withoutUndo(() => note.change((draft) => ((draft.names ??= {}), (draft.names[did] = name)), 'name'))
  })

  return (
    <>
      <header>
        <span class="status">{summary(note.status)}</span>
        <Show when={note.role === 'reader'}>
          <span class="badge">Read only</span>
        </Show>
        <ul class="people" aria-label="Here now">
          <For each={people()}>
            {({ did, state }) => <li style={{ background: colourOf(did) }}>{label(did, state.name)}</li>}
          </For>
        </ul>
        <Show when={note.status.ready}>
          <button aria-expanded={panel() === 'history'} onClick={() => toggle('history')}>
            History
          </button>
        </Show>
        <Show when={note.role === 'admin'}>
          <button class="primary" aria-expanded={panel() === 'share'} onClick={() => toggle('share')}>
            Share
          </button>
        </Show>
      </header>
      <Show when={note.status.error}>
        <p class="problem" role="alert">
          {note.status.error}{' '}
          <Show when={note.privateCopy}>
            <a href={`/doc/${note.privateCopy}`} onClick={follow}>
              Open the copy with your unsent edits
            </a>
          </Show>
        </p>
      </Show>
      <div class="page">
        <Show
          when={note.status.state !== 'deleted' && typeof note.data?.text === 'string' && note.handle}
          keyed
          fallback={
            <Show when={!note.status.error}>
              <p class="card">
                {note.status.state === 'unavailable' ? 'This note opens once you are online.' : 'Loading…'}
              </p>
            </Show>
          }
        >
          {(handle) => <Editor note={note} handle={handle} here={here} />}
        </Show>
        <Show when={panel() === 'share' && note.role === 'admin'}>
          <Share note={note} here={here} />
        </Show>
        <Show when={panel() === 'history' && note.status.ready}>
          <History note={note} />
        </Show>
      </div>
    </>
  )
}
