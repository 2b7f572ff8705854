import { For, Show, type JSX } from 'solid-js'
import { titleOf, type Outline } from '../note/note'
import { notePath, singlePath } from '../route'
import type { Singles } from '../single/singles'
import { BackLink } from '../ui/BackLink'
import { Card } from '../ui/Card'
import { attempt, say } from '../ui/Toast'
import type { Notebook } from './notebook'
import { NoteLink } from './NoteLink'

function Row(props: { href: string; outline: Outline; canRestore: boolean; restore(): void }): JSX.Element {
  return (
    <li class="row">
      <NoteLink href={props.href} outline={props.outline} />
      <Show when={props.canRestore}>
        <button
          aria-label={`Restore ${titleOf(props.outline)}`}
          onClick={() => attempt(props.restore) && say('Note restored.')}
        >
          Restore
        </button>
      </Show>
    </li>
  )
}

/** The notes that anyone has deleted, to read and to bring back. */
export function Bin(props: { book: Notebook; singles: Singles }): JSX.Element {
  const { singles } = props
  const { space, listings } = props.book
  return (
    <>
      <header>
        <BackLink />
        <h2>Recently deleted</h2>
      </header>
      <Show
        when={listings.removed.length + singles.deleted().length > 0}
        fallback={
          <Card title="Nothing has been deleted">
            <p>A deleted note waits here, with its comments and history.</p>
          </Card>
        }
      >
        <ul class="bin">
          <For each={listings.removed}>
            {(listing) => (
              <Row
                href={notePath(space.url, listing.id)}
                outline={listing}
                canRestore={listings.canWrite}
                restore={() => listings.restore(listing.id)}
              />
            )}
          </For>
          <For each={singles.deleted()}>
            {({ url, outline }) => (
              <Row
                href={singlePath(url)}
                outline={outline()}
                canRestore
                restore={() => singles.restore(url)}
              />
            )}
          </For>
        </ul>
      </Show>
    </>
  )
}
