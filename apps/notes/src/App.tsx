import { createDoc, currentIdentity, doc, docFromUrl } from '@kith/solid'
import { createMemo, ErrorBoundary, For, Show, type JSX } from 'solid-js'
import { Invite } from './Invite'
import { EMPTY, titleOf, type NoteData } from './note'
import { NotePage } from './NotePage'
import { myName, rename } from './people'
import { follow, go, inviteInAddress, noteUrl } from './route'

function NoteLink(props: { url: string; isOpen: boolean }): JSX.Element {
  const note = docFromUrl<NoteData>(() => props.url)
  return (
    <a href={`/doc/${props.url}`} onClick={follow} aria-current={props.isOpen ? 'page' : undefined}>
      {titleOf(note)}
    </a>
  )
}

function NoteAt(props: { url: string }): JSX.Element {
  return <NotePage note={docFromUrl<NoteData>(props.url)} />
}

/** The list of notes, beside the one that is open. */
export function App(): JSX.Element {
  const first = doc('first', EMPTY)
  const others = createMemo(() =>
    (currentIdentity()?.documents ?? []).map(({ url }) => url).filter((url) => url !== first.url),
  )
  const openUrl = createMemo(() => noteUrl() ?? first.url)

  function add(): void {
    const note = createDoc(EMPTY)
    go(`/doc/${note.url}`)
    note.close()
  }

  return (
    <>
      <nav aria-label="Notes">
        <h1>Notes</h1>
        <button onClick={add}>New note</button>
        <div class="notes">
          <a href="/" onClick={follow} aria-current={openUrl() === first.url ? 'page' : undefined}>
            {titleOf(first)}
          </a>
          <For each={others()}>{(url) => <NoteLink url={url} isOpen={url === openUrl()} />}</For>
        </div>
        <label>
          Your name
          <input value={myName()} maxLength={40} onChange={(event) => rename(event.currentTarget.value)} />
        </label>
      </nav>
      <main>
        <Show when={!inviteInAddress()} fallback={<Invite link={inviteInAddress() ?? ''} />}>
          <Show when={openUrl()} keyed>
            {(url) => (
              <ErrorBoundary
                fallback={(error: Error) => (
                  <p class="card" role="alert">
                    {error.message}
                  </p>
                )}
              >
                <NoteAt url={url} />
              </ErrorBoundary>
            )}
          </Show>
        </Show>
      </main>
    </>
  )
}
