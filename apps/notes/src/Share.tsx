import { currentIdentity, type Presence, type Role } from '@kith/solid'
import { createSignal, For, Show, type JSX } from 'solid-js'
import type { Here } from './cursors'
import type { Note } from './note'
import { label } from './people'

/** Makes invite links, and lists the members. A call that fails shows in the note's status. */
export function Share(props: { note: Note; here: Presence<Here> }): JSX.Element {
  const { note, here } = props
  const [role, setRole] = createSignal<Role>('writer')
  const [link, setLink] = createSignal('')
  const nameOf = (did: string): string =>
    did === currentIdentity()?.did
      ? 'You'
      : label(did, here.peers.find((peer) => peer.did === did)?.state.name || note.data?.names?.[did])

  return (
    <aside aria-label="Share">
      <h2>Invite someone</h2>
      <div class="row">
        <select
          aria-label="Role"
          onChange={(event) => (setRole(event.currentTarget.value as Role), setLink(''))}
        >
          <option value="writer">Writer</option>
          <option value="reader">Reader</option>
          <option value="admin">Admin</option>
        </select>
        <button class="primary" onClick={() => note.inviteLink(role()).then(setLink, () => setLink(''))}>
          Create link
        </button>
      </div>
      <Show when={link() && note.invites.length > 0}>
        <label>
          Invite link
          <input readOnly value={link()} onFocus={(event) => event.currentTarget.select()} />
        </label>
        <p class="hint">Anyone who gets this link can join, for 7 days.</p>
      </Show>
      <h2>Members</h2>
      <ul class="list">
        <li>
          <span>{nameOf(note.owner ?? '')}</span>
          <span class="hint">owner</span>
        </li>
        <For each={note.grants}>
          {({ recipientDid, role }) => (
            <li>
              <span>{nameOf(recipientDid)}</span>
              <span class="hint">{role}</span>
              <Show when={recipientDid !== currentIdentity()?.did}>
                <button
                  aria-label={`Remove ${nameOf(recipientDid)}`}
                  onClick={() => void note.revokeGrant(recipientDid)}
                >
                  Remove
                </button>
              </Show>
            </li>
          )}
        </For>
      </ul>
    </aside>
  )
}
