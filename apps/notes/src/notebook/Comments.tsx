import { currentIdentity, type Item } from '@kith/solid'
import { createSignal, For, Show, type JSX } from 'solid-js'
import { asText } from '../note/note'
import { myName, nameIn } from '../people'
import { when } from '../ui/time'
import { attempt, say } from '../ui/Toast'
import type { Comment, Notebook } from './notebook'

/** What has been typed and not sent, by the id of its note or comment. It outlasts the panel. */
const drafts = new Map<string, string>()

function CommentForm(props: {
  id: string
  label: string
  action: string
  text?: string
  onSend(text: string): unknown
  onDone?(): void
}): JSX.Element {
  const [text, setText] = createSignal(drafts.get(props.id) ?? props.text ?? '')

  function finish(): void {
    drafts.delete(props.id)
    setText('')
    props.onDone?.()
  }

  function send(event: Event): void {
    event.preventDefault()
    if (attempt(() => props.onSend(text().trim()))) finish()
  }

  return (
    <form class="stack" onSubmit={send}>
      <textarea
        dir="auto"
        rows={2}
        aria-label={props.label}
        placeholder={props.label}
        value={text()}
        onInput={(event) => drafts.set(props.id, setText(event.currentTarget.value))}
      />
      <div class="row">
        <button class="primary" disabled={!text().trim()}>
          {props.action}
        </button>
        <Show when={props.onDone}>
          <button type="button" onClick={finish}>
            Cancel
          </button>
        </Show>
      </div>
    </form>
  )
}

function CommentRow(props: { comments: Notebook['comments']; comment: Item<Comment> }): JSX.Element {
  const { comments, comment } = props
  const { id } = comment
  const author = comments.authorOf(id) ?? ''
  const [isEditing, setEditing] = createSignal(drafts.has(id))

  function remove(): void {
    if (attempt(() => comments.remove(id))) say('Comment deleted.', () => comments.restore(id))
  }

  return (
    <li>
      <div>
        <strong dir="auto">{nameIn(comments, author, comment.name)}</strong>{' '}
        <span class="hint">{when(comment.time)}</span>
      </div>
      <Show
        when={!isEditing()}
        fallback={
          <CommentForm
            id={id}
            label="Your comment"
            action="Save"
            text={asText(comment.text)}
            onSend={(text) => comments.update(id, (draft) => (draft.text = text))}
            onDone={() => setEditing(false)}
          />
        }
      >
        <p dir="auto">{asText(comment.text)}</p>
        <Show when={comments.canEdit(id)}>
          <div class="actions">
            <Show when={author === currentIdentity()?.did}>
              <button class="plain" aria-label="Edit comment" onClick={() => setEditing(true)}>
                Edit
              </button>
            </Show>
            <button class="plain" aria-label="Delete comment" onClick={remove}>
              Delete
            </button>
          </div>
        </Show>
      </Show>
    </li>
  )
}

/** One note's comments. Every device holds to it that only its author, or an admin, changes one. */
export function Comments(props: {
  comments: Notebook['comments']
  thread: readonly Item<Comment>[]
  note: string
}): JSX.Element {
  const { comments, note } = props
  return (
    <>
      <ol class="comments">
        <For each={props.thread} fallback={<li class="hint">No comments yet.</li>}>
          {(comment) => <CommentRow comments={comments} comment={comment} />}
        </For>
      </ol>
      <Show when={comments.canWrite}>
        <CommentForm
          id={note}
          label="Add a comment"
          action="Send"
          onSend={(text) => comments.add({ note, text, time: Date.now(), name: myName() })}
        />
      </Show>
    </>
  )
}
