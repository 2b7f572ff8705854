import { inviteLink, inviteToken, KithError, type Role } from '@kith/auth'
import type { Files } from './api/files.js'
import type { Presence } from './api/presence.js'
import type {
  Grant,
  GrantOptions,
  Invite,
  InviteOptions,
  RevokeOptions,
  SetAside,
  UndoneRemoval,
} from './api/sharing.js'
import type { Shared } from './api/space.js'
import type { Unsubscribe } from './api/values.js'
import { exportSpace } from './backup/export.js'
import type { States } from './content/editor.js'
import { asKithError, handled } from './errors.js'
import { filesOf } from './files/files.js'
import { Live } from './live.js'
import { broadcast, LivePresence, onMessage } from './presence/presence.js'
import { until } from './signal.js'
import { MemberLists, showGrant } from './space/members.js'
import { Notices } from './space/notices.js'
import {
  createInvite,
  deleteSpace,
  end,
  grantTo,
  leave,
  mayLessen,
  type Begin,
  type Ending,
} from './space/sharing.js'
import type { Space } from './space/space.js'

/** What documents and collections both have. */
export abstract class LiveShared<K extends keyof States, V> extends Live<K, V> implements Shared<V> {
  readonly #lists = new MemberLists()
  readonly #notices = new Notices()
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

  restoreCopy(): Promise<void> {
    return this.#share((space) => space.losses.restore())
  }

  async dismissCopy(): Promise<void> {
    const { opening } = this
    if (opening.runtime.config.ssr) return
    this.checkOpen()
    // It works without access too, and must not be overtaken by a copy that is still being made.
    await until(opening.changed, () => {
      if (opening.failure) throw opening.failure
      return !!opening.space?.loaded && !opening.space.losses.busy
    })
    opening.space!.losses.dismiss()
    opening.space!.changed.emit()
    await opening.space!.store.flush()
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

  get setAside(): readonly SetAside[] {
    return this.#notices.at(this.opening.space).setAside
  }

  get undoneRemovals(): readonly UndoneRemoval[] {
    return this.#notices.at(this.opening.space).undoneRemovals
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
    return this.#share((space, begin) => showGrant(grantTo(space, begin, did, role, options)), {
      rotates: (space) => mayLessen(space, did),
    })
  }

  revokeGrant(did: string, options?: RevokeOptions): Promise<string[]> {
    const { keepInvited, keepLinks } = options ?? {}
    return this.#end({ did: String(did), keepInvited: !!keepInvited, keepLinks: !!keepLinks })
  }

  closeInvite(inviteId: string): Promise<void> {
    return handled(this.#end({ invite: String(inviteId) }).then(() => {}))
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
    return [
      ...super.observed(),
      url,
      owner,
      grants,
      invites,
      privateCopy,
      canUndo,
      canRedo,
      this.setAside,
      this.undoneRemovals,
    ]
  }

  #members(): MemberLists {
    const { space, runtime } = this.opening
    return this.#lists.at(space?.log.roster ?? null, runtime.now())
  }

  #end(ending: Ending): Promise<string[]> {
    return this.#share((space) => end(space, ending), { rotates: () => true, ending })
  }

  /** Makes a change of access once the space is ready and has caught up, and resolves when it is saved. */
  #share<R>(
    act: (space: Space, begin: Begin) => R,
    { rotates, ending }: { rotates?(space: Space): boolean; ending?: Ending } = {},
  ): Promise<R> {
    const { opening } = this
    const run = async (): Promise<R> => {
      if (opening.runtime.config.ssr)
        throw new KithError(
          'not-initialized',
          'Sharing works in the browser, not while rendering on a server.',
        )
      this.checkOpen()
      const stops = [opening.use()]
      const expected: (() => void)[] = []
      const expect = (space: Space | null): void =>
        void (ending && space && expected.push(space.calls.expect(ending)))
      const forget = (): void => expected.splice(0).forEach((one) => one())
      expect(opening.space)
      stops.push(opening.bound.on(({ space }) => expect(space)))
      try {
        // A space past its bound is never ready, and removing the writer who filled it is the way out.
        const isFlooded = (): boolean =>
          !!opening.failure && opening.failure === opening.editor?.content.overflow
        if (opening.standing.state !== 'ready')
          await this.whenReady().catch((error: unknown) => (isFlooded() ? null : Promise.reject(error)))
        const { space, content } = opening.editor!
        const begin = (): void => void (content.overflow || (content.writer.begin(), content.flush()))
        const acting = (): R => {
          const result = act(space, begin)
          opening.runtime.edited()
          opening.problem = null
          return result
        }
        const result = await space.calls.make(acting, rotates?.(space) ?? false, forget)
        await space.store.flush()
        return result
      } catch (error) {
        opening.problem = asKithError(error, 'invalid-value', 'Sharing failed')
        opening.changed.emit()
        throw opening.problem
      } finally {
        forget()
        for (const stop of stops) stop()
      }
    }
    return handled(run())
  }
}
