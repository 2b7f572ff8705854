import { inviteLink, inviteToken, KithError, type Role } from '@kith/auth'
import type { Files } from './api/files.js'
import type { Presence } from './api/presence.js'
import type { Grant, GrantOptions, Invite, InviteOptions, RevokeOptions } from './api/sharing.js'
import type { Shared } from './api/space.js'
import type { Unsubscribe } from './api/values.js'
import { exportSpace } from './backup/export.js'
import type { States } from './content/editor.js'
import { asKithError, handled } from './errors.js'
import { filesOf } from './files/files.js'
import { Live } from './live.js'
import { broadcast, LivePresence, onMessage } from './presence/presence.js'
import { MemberLists, showGrant } from './space/members.js'
import {
  closeInvite,
  createInvite,
  deleteSpace,
  grantTo,
  leave,
  revoke,
  type Begin,
} from './space/sharing.js'
import type { Space } from './space/space.js'

/** What documents and collections both have. */
export abstract class LiveShared<K extends keyof States, V> extends Live<K, V> implements Shared<V> {
  readonly #lists = new MemberLists()
  #files: Files | null = null

  get id(): string | null {
    return this.url
  }

  get url(): string | null {
    return this.opening.url
  }

  get privateCopy(): string | null {
    return this.opening.space?.losses.privateCopy ?? null
  }

  get owner(): string | null {
    const { space } = this.opening
    return (space?.loaded && space.root?.audience) || null
  }

  get grants(): readonly Grant[] {
    return this.#members().grants
  }

  get invites(): readonly Invite[] {
    return this.#members().invites
  }

  createToken(role: Role, options?: InviteOptions): Promise<string> {
    return this.#share((space, begin) => inviteToken(createInvite(space, begin, role, options)))
  }

  inviteLink(role: Role, options?: InviteOptions): Promise<string> {
    const { inviteBase } = this.opening.runtime.config
    // With no page and no `inviteBase` the link is only a path, which `acceptInvite` takes all the same.
    return this.#share((space, begin) =>
      inviteLink(inviteBase ?? '', createInvite(space, begin, role, options)),
    )
  }

  grant(did: string, role: Role, options?: GrantOptions): Promise<Grant> {
    return this.#share((space, begin) => showGrant(grantTo(space, begin, did, role, options)))
  }

  revokeGrant(did: string, options?: RevokeOptions): Promise<string[]> {
    return this.#share((space) => revoke(space, did, options))
  }

  closeInvite(inviteId: string): Promise<void> {
    return this.#share((space) => closeInvite(space, inviteId))
  }

  leave(): Promise<void> {
    return this.#share(leave)
  }

  delete(): Promise<void> {
    return this.#share(deleteSpace)
  }

  getSize(): number {
    const { space } = this.opening
    space?.flushEdits()
    return space ? space.store.size + space.files.size : 0
  }

  async compact(): Promise<void> {
    await this.flush()
    const { space } = this.opening
    await space?.loading
    if (space?.loaded) await space.store.compact()
  }

  export(): Promise<Uint8Array> {
    return exportSpace(this.access)
  }

  get canUndo(): boolean {
    return this.canWrite && this.opening.editor!.undo.canUndo
  }

  get canRedo(): boolean {
    return this.canWrite && this.opening.editor!.undo.canRedo
  }

  undo(): void {
    this.checkOpen()
    this.opening.write((editor) => editor.undo.undo())
  }

  redo(): void {
    this.checkOpen()
    this.opening.write((editor) => editor.undo.redo())
  }

  asOneStep(edits: () => void): void {
    this.checkOpen()
    this.opening.together(edits, (editor, run) => editor.undo.group(run))
  }

  withoutUndo(edits: () => void): void {
    this.checkOpen()
    this.opening.together(edits, (editor, run) => editor.undo.without(run))
  }

  presence<P extends object>(state: P): Presence<P> {
    return new LivePresence(this.access, state)
  }

  broadcast(message: unknown): void {
    broadcast(this.access, message)
  }

  onMessage<M>(listener: (message: M, fromDid: string) => void): Unsubscribe {
    return onMessage(this.access, listener)
  }

  get files(): Files {
    return (this.#files ??= filesOf(this.access))
  }

  protected override observed(): unknown[] {
    const { url, owner, grants, invites, privateCopy, canUndo, canRedo } = this
    return [...super.observed(), url, owner, grants, invites, privateCopy, canUndo, canRedo]
  }

  #members(): MemberLists {
    const { space, runtime } = this.opening
    return this.#lists.at(space?.log.roster ?? null, runtime.now())
  }

  /** Makes a change of access once the space is ready, and resolves when it is saved. */
  #share<R>(act: (space: Space, begin: Begin) => R): Promise<R> {
    const { opening } = this
    const run = async (): Promise<R> => {
      if (opening.runtime.config.ssr)
        throw new KithError(
          'not-initialized',
          'Sharing works in the browser, not while rendering on a server.',
        )
      this.checkOpen()
      const leaveOpening = opening.use()
      try {
        if (opening.standing.state !== 'ready') await this.whenReady()
        const { space, content } = opening.editor!
        const result = act(space, () => (content.writer.begin(), content.flush()))
        opening.runtime.edited()
        opening.problem = null
        space.changed.emit()
        await space.store.flush()
        return result
      } catch (error) {
        opening.problem = asKithError(error, 'invalid-value', 'Sharing failed')
        opening.changed.emit()
        throw opening.problem
      } finally {
        leaveOpening()
      }
    }
    return handled(run())
  }
}
