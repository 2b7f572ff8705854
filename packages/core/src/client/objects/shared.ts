import { save } from '@automerge/automerge/slim'
import { inviteLink, inviteToken, KithError, type Invite as Link, type Role } from '@kith/auth'
import type { Files } from '../../api/files.js'
import type { EraseOptions, Member, Profile } from '../../api/people.js'
import type { Presence } from '../../api/presence.js'
import type {
  Grant,
  GrantOptions,
  Invite,
  InviteOptions,
  RevokeOptions,
  SetAside,
  UndoneRemoval,
} from '../../api/sharing.js'
import type { Shared } from '../../api/space.js'
import type { Unsubscribe } from '../../api/values.js'
import { closedError, handled, invalid, notOnServer } from '../../base/errors.js'
import { until } from '../../base/signal.js'
import { broadcast, LivePresence, type InRoom } from '../../presence/presence.js'
import { Room } from '../../presence/room.js'
import type { Ending } from '../../space/endings.js'
import { MemberLists, showGrant } from '../../space/members.js'
import { Notices } from '../../space/notices.js'
import { profileOf } from '../../space/profiles.js'
import { createInvite, deleteSpace, end, grantTo, leave, mayLessen } from '../../space/sharing.js'
import { ERASURE } from '../erasure/feature.js'
import { showProfile } from '../identity/profile.js'
import { FILES } from './features.js'
import type { Opening, Write } from '../openings/opening.js'
import { isHoused, PartOpening } from '../openings/part-opening.js'
import type { SpaceOpening } from '../openings/space-opening.js'
import type { Stage } from '../spaces/bench.js'
import { Live } from './live.js'
import { MemberList } from './member-list.js'
import { share, type Act, type ActOptions } from './share.js'

const ROLES_OR_INVITES = 'roles or invites: whoever has its URL reads and writes'
const PRESENCE = 'proven presence or broadcasts (its handle has plain ones)'

/** The message for a call that needs the whole of the data. */
export const NOT_LOADED = 'The data has not loaded yet. Await whenReady() first.'

const lacks = (what: string): KithError =>
  new KithError(
    'forbidden',
    `A plain Automerge document has no ${what}. Make a Kith document of it with importDoc(await doc.export()).`,
  )

/** What documents, collections and workspaces all have. */
export abstract class LiveShared<V, O extends Opening<Stage> = Opening>
  extends Live<V, O>
  implements Shared<V>
{
  readonly #lists = new MemberLists()
  readonly #people = new MemberList()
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
    return this.#home ? this.#share((space) => space.losses.restore()) : Promise.resolve()
  }

  async dismissCopy(): Promise<void> {
    const opening = this.#home
    if (!opening || opening.runtime.config.ssr) return
    this.checkOpen()
    // It works without access too, and must not be overtaken by a copy that is still being made.
    await until(opening.changed, () => {
      if (opening.failure) throw opening.failure
      return !!opening.space?.life.loaded && !opening.space.losses.busy
    })
    opening.space!.losses.dismiss()
    opening.space!.strays.dismiss()
    opening.space!.changed.emit()
    await opening.space!.store.flush()
  }

  get owner(): string | null {
    const { space } = this.opening
    return (space?.life.loaded && space.root?.audience) || null
  }

  get members(): readonly Member[] {
    return this.#people.at(
      this.opening.space,
      this.owner,
      this.grants,
      this.#home?.session?.index.profile ?? null,
    )
  }

  profileOf(did: string): Profile | null {
    const member = this.members.find((one) => one.did === did)
    if (member) return member.profile
    const { space } = this.opening
    return space?.life.loaded && !space.isDeleted ? showProfile(profileOf(space, did)) : null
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
    return this.#invite(role, options, inviteToken)
  }

  inviteLink(role: Role, options?: InviteOptions): Promise<string> {
    const { inviteBase } = this.opening.runtime.config
    // With no page and no `inviteBase` the link is only a path, which `acceptInvite` takes all the same.
    return this.#invite(role, options, (invite) => inviteLink(inviteBase ?? '', invite))
  }

  grant(did: string, role: Role, options?: GrantOptions): Promise<Grant> {
    return this.#share((space, begin) => showGrant(grantTo(space.actor, begin, did, role, options)), {
      rotates: (space) => mayLessen(space.actor, did),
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
    return this.#share((space) => leave(space.actor))
  }

  delete(): Promise<void> {
    const { opening } = this
    if (opening instanceof PartOpening)
      return handled(
        this.#hold('', () =>
          opening.delete().catch((error: KithError) => Promise.reject(opening.report(error))),
        ),
      )
    return this.#share((space) => deleteSpace(space.actor, space.losses), {
      lack: 'owner who could delete it',
    })
  }

  async forget(options?: EraseOptions): Promise<void> {
    const { opening } = this
    if (opening.runtime.config.ssr) throw notOnServer('Forgetting works')
    this.checkOpen()
    // Held from now, so that `close()` may follow the call at once.
    const leave = this.#home?.use()
    const done = ERASURE.run(({ forget }) => forget(opening, options?.discard === true)).finally(leave)
    opening.runtime.finishFirst(done)
    return done
  }

  getSize(): number {
    return this.opening.size
  }

  async compact(): Promise<void> {
    await this.flush()
    await this.opening.compact()
  }

  checkpoint(): Promise<void> {
    return this.#hold('checkpoints', async (opening) => {
      await opening.until(() => opening.isReady() && opening.queued === 0)
      await opening.bench!.checkpointer.write()
    })
  }

  async export(): Promise<Uint8Array> {
    const { opening } = this
    if (this.#home) return this.#hold('', (home) => FILES.run(({ exportSpace }) => exportSpace(home)))
    await this.whenReady()
    return save((opening.bench ?? invalid(NOT_LOADED)).editor!.state.replica('')!.doc)
  }

  get canUndo(): boolean {
    return this.canWrite && this.opening.bench!.undo.canUndo(this.opening.bench!.editor)
  }

  get canRedo(): boolean {
    return this.canWrite && this.opening.bench!.undo.canRedo(this.opening.bench!.editor)
  }

  get undoStep(): object | null {
    return this.canWrite ? this.opening.bench!.undo.undoStep(this.opening.bench!.editor) : null
  }

  get redoStep(): object | null {
    return this.canWrite ? this.opening.bench!.undo.redoStep(this.opening.bench!.editor) : null
  }

  undo(): void {
    this.#step(({ undo, editor }) => undo.undo(editor))
  }

  redo(): void {
    this.#step(({ undo, editor }) => undo.redo(editor))
  }

  asOneStep(edits: () => void): void {
    this.checkOpen()
    this.opening.together(edits, ({ undo }, run) => undo.group(run))
  }

  withoutUndo(edits: () => void): void {
    this.checkOpen()
    this.opening.together(edits, ({ undo }, run) => undo.without(run))
  }

  presence<P extends object>(state: P): Presence<P> {
    return new LivePresence(this.#inRoom, state)
  }

  broadcast(message: unknown): void {
    const { standing } = this.#spaceOpening(PRESENCE)
    broadcast(this.#inRoom, message, standing)
  }

  onMessage<M>(listener: (message: M, fromDid: string) => void): Unsubscribe {
    return this.#inRoom((room) => room.messages.on(({ message, from }) => listener(message as M, from)))
  }

  get files(): Files {
    return (this.#files ??= {
      add: (blob, options = {}) =>
        this.#hold('files', (opening) => FILES.run(({ addFileTo }) => addFileTo(opening, blob, options))),
      get: (ref, options = {}) =>
        this.#hold('files', (opening) =>
          FILES.run(({ getFileOf }) => (this.checkOpen(), getFileOf(opening, ref, options, this.closing))),
        ),
    })
  }

  protected override observed(): unknown[] {
    const { url, owner, grants, invites, privateCopy, undoStep, redoStep, setAside, undoneRemovals } = this
    return [
      ...super.observed(),
      url,
      owner,
      this.members,
      grants,
      invites,
      privateCopy,
      undoStep,
      redoStep,
      setAside,
      undoneRemovals,
    ]
  }

  /** Runs a call that only a space can answer. For a plain document, the status too says what it lacks. */
  protected inSpace<R>(lack: string, call: (opening: SpaceOpening) => Promise<R>): Promise<R> {
    const home = this.#home
    return home ? call(home) : handled(Promise.reject(this.opening.report(lacks(lack))))
  }

  /** The opening of the whole space; `null` for a plain document. */
  get #home(): SpaceOpening | null {
    return isHoused(this.opening) ? this.opening.home : null
  }

  /** A plain document's steps are its object's own, so there is none before it has loaded. */
  #step(write: Write<Stage>): void {
    this.checkOpen()
    if (this.#home || this.opening.bench) this.opening.write(write)
  }

  #spaceOpening(lack: string): SpaceOpening {
    if (this.#home) return this.#home
    throw lacks(lack)
  }

  #members(): MemberLists {
    const { space, runtime } = this.opening
    return this.#lists.at(space?.log.roster ?? null, runtime.now())
  }

  /** Runs `work` with the space held open, so that `close()` may follow the call at once. */
  #hold<R>(lack: string, work: (opening: SpaceOpening) => Promise<R>): Promise<R> {
    return this.inSpace(lack, async (opening) => {
      if (opening.runtime.config.ssr) throw notOnServer('Files, backups, checkpoints and deletions work')
      this.checkOpen()
      const leave = opening.use()
      return work(opening).finally(leave)
    })
  }

  readonly #inRoom: InRoom = (enter) => {
    const opening = this.#spaceOpening(PRESENCE)
    this.checkOpen()
    if (opening.runtime.closed) throw closedError()
    let exit = opening.space && enter(Room.of(opening.space))
    const stop = opening.bound.on(({ space }) => {
      exit?.()
      exit = enter(Room.of(space))
    })
    return this.untilClosed(() => {
      stop()
      exit?.()
      exit = null
    })
  }

  #invite(role: Role, options: InviteOptions | undefined, write: (invite: Link) => string): Promise<string> {
    const name = (): string | undefined => showProfile(this.#home!.session!.index.profile)?.name
    return this.#share((space, begin) => write(createInvite(space.actor, begin, role, options, name())), {
      needsProfile: !!options?.short || options?.title !== undefined,
    })
  }

  #end(ending: Ending): Promise<string[]> {
    return this.#share((space) => end(space.actor, ending), { rotates: () => true, ending })
  }

  #share<R>(
    act: Act<R>,
    { lack = ROLES_OR_INVITES, ...options }: ActOptions & { lack?: string } = {},
  ): Promise<R> {
    const run = async (opening: SpaceOpening): Promise<R> => {
      if (opening.runtime.config.ssr) throw notOnServer('Sharing works')
      this.checkOpen()
      return share(opening, act, options)
    }
    return this.inSpace(lack, (opening) => handled(run(opening)))
  }
}
