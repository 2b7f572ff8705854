import { query } from '@kith/solid'
import { Show, type JSX } from 'solid-js'
import { NotePage } from '../note/NotePage'
import { bookPath, go } from '../route'
import { attempt, say } from '../ui/Toast'
import { Comments } from './Comments'
import { keepListed } from './listing'
import { noteIn, type Notebook } from './notebook'

/** A note of a notebook, with its comments. */
export function NotebookNote(props: { book: Notebook; id: string }): JSX.Element {
  const { book, id } = props
  const { space, listings } = book
  const note = noteIn(space, id)
  const thread = query(book.comments)
    .where((comment) => comment.note === id)
    .orderBy('time')
  const restore = (): void => listings.restore(id)
  keepListed(book, id, note)

  function remove(): void {
    go(bookPath(space.url), true)
    if (attempt(() => listings.remove(id))) say('Note deleted.', restore)
  }

  return (
    <NotePage
      note={note}
      id={id}
      isDeleted={listings.status.ready && !listings.has(id)}
      canDelete={listings.canWrite}
      onDelete={remove}
      onRestore={restore}
      comments={{
        count: () => thread.count,
        show: () => <Comments comments={book.comments} thread={thread.items} note={id} />,
      }}
    >
      <Show when={note.status.error !== space.status.error && note.status.error}>
        {(error) => (
          <p class="banner" role="alert">
            {error()}
          </p>
        )}
      </Show>
    </NotePage>
  )
}
