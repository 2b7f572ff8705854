// What people meant, worked out from their calls and from what each had seen. It knows no grant, act or fold: only
// which device held which call's entries, when the server stored them, and what the app shows at the end.
import { keyIdOf, Keyring, Log } from '@kith/log'
import { spaceOf } from '../support/network.js'

const RANK = { reader: 1, writer: 2, admin: 3 }

/** A broken promise. Its message names the promise. */
export class Broken extends Error {}

export function demand(holds, promise, what) {
  if (!holds) throw new Broken(`Promise ${promise} is broken: ${what}.`)
}

/** Whether whoever made `later` had seen `earlier`. */
export const saw = (later, earlier) =>
  earlier.wrote.length > 0 && earlier.wrote.every((hash) => later.had.has(hash))

/** Every edit leaves one key that starts with `edit`. */
const marksIn = (view): string[] => JSON.stringify(view.items ?? view.data ?? {}).match(/edit\d+/g) ?? []

/** How often the runs have reached the cases that the checks are for. */
export const newTally = () => ({
  edits: 0,
  removals: 0,
  raced: 0,
  undone: 0,
  setAside: 0,
  copied: 0,
  secrets: 0,
})

export class Oracle {
  readonly #life
  readonly #tally
  /** Whether release 1 is what is on trial. If not, what it does is excused, so long as admins are told. */
  readonly #isStrict: boolean
  readonly #hasOld: boolean
  readonly #view
  readonly #stored: Map<string, number>
  /** The latest time that anyone who decides may have believed it to be, less the real time. */
  readonly #skew: number

  constructor(life, server, isStrict, tally) {
    this.#life = life
    this.#tally = tally
    this.#isStrict = isStrict
    this.#hasOld = !isStrict && life.devices.some(({ isOld }) => isOld)
    this.#view = life.devices.find(
      ({ person, isOld }) => person === life.people[0] && (isStrict || !isOld),
    ).view
    this.#stored = life.world.server.stored
    this.#skew = server === 'unchecked' || this.#hasOld ? life.mostSkew : 0
  }

  async check() {
    this.#tally.edits += this.#life.edits.length
    this.#checkAgreement()
    this.#checkWhoIsIn()
    for (const removal of this.#calls('remove'))
      for (const person of removal.people) this.#checkStaysOut(removal, person)
    for (const admission of this.#calls('grant', 'accept')) this.#checkStaysIn(admission)
    this.#checkCaughtUp()
    await this.#checkWork()
    this.#checkSecrecy()
    this.#checkSealings()
  }

  #calls(...types) {
    return this.#life.calls.filter(({ type }) => types.includes(type))
  }

  /** The calls that may have ended something. */
  get #endings() {
    const changes = (call) =>
      this.#calls('grant', 'accept').some((one) => one.person === call.person && saw(call, one))
    return this.#calls('remove', 'close', 'leave', 'grant').filter(
      (call) => call.type !== 'grant' || changes(call),
    )
  }

  #roleOf(person) {
    if (person === this.#life.people[0]) return 'admin'
    return this.#view.grants.find(({ recipientDid }) => recipientDid === person.did)?.role ?? null
  }

  #arrived(call) {
    return call.wrote.length > 0 && call.wrote.every((hash) => this.#stored.has(hash))
  }

  #hasPassed(limit, time = this.#life.world.now) {
    return !!limit && limit <= time + this.#skew
  }

  /** Whether a limit that someone set may have been passed, or a link overused, before the server had this. */
  #cameLate(call) {
    const time = this.#life.isUnruly ? undefined : this.#stored.get(call.wrote.at(-1))
    const isOverused = (invite) =>
      invite.maxUses && this.#calls('accept').filter((one) => one.invite === invite).length > 1
    return this.#calls('invite', 'grant').some(
      (one) => this.#hasPassed(one.expiresAt, time) || this.#hasPassed(one.acceptBy, time) || isOverused(one),
    )
  }

  /** Whether a grant or an acceptance is a way back in that a removal allows. */
  #isWayBack(admission, removal) {
    if (admission.type === 'grant') return saw(admission, removal) && admission.wrote.length > 0
    const isLeftOpen = removal.keepLinks && saw(removal, admission.invite)
    return !saw(removal, admission) && (saw(admission.invite, removal) || isLeftOpen)
  }

  /** Whether a removal's author had lost their rank for good, and the server knew that before it heard of the removal. */
  #isPowerless(removal) {
    if (removal.type !== 'remove' || this.#life.isUnruly || this.#life.plan.shuffle || this.#hasOld)
      return false
    const order = [...this.#stored.keys()]
    const isAhead = (call) =>
      this.#arrived(call) &&
      !removal.wrote.some(
        (hash) => order.includes(hash) && order.indexOf(hash) < order.indexOf(call.wrote.at(-1)),
      )
    return this.#calls('remove', 'grant').some(
      (call) =>
        call.by === this.#life.people[0] &&
        call.person === removal.by &&
        call.role !== 'admin' &&
        !saw(call, removal) &&
        isAhead(call) &&
        this.#admissionsOf(removal.by).every((one) => one.role !== 'admin' || saw(call, one)) &&
        this.#endings.every(
          (one) => one === call || one.by === removal.by || saw(call, one) || saw(one, call),
        ),
    )
  }

  #admissionsOf(person) {
    return this.#calls('grant', 'accept').filter((call) => call.person === person)
  }

  /**
   * Release 1 never learns that a server has lost what came with a denial, so an upload that builds on that is refused
   * for good. Such a device still has to read everything, and to keep its own edits.
   */
  #isStuck({ isOld, view }) {
    return isOld && this.#life.isUnruly && view.status.errorCode === 'not-found' && !!view.role
  }

  #checkAgreement() {
    const shared = marksIn(this.#view)
    const shown = ({ items, data, grants, invites, owner }, unsent: string[], unused: string[]) =>
      JSON.stringify(
        {
          ...(unsent.length > 0
            ? {
                marks: marksIn({ items, data })
                  .filter((mark) => !unsent.includes(mark))
                  .sort(),
              }
            : { items, data }),
          grants: grants.map((one) => ({ ...one, token: one.token.slice(-8) })),
          invites: invites.filter(({ id }) => !unused.includes(id)),
          owner,
        },
        sorted,
      )
    for (const device of this.#life.world.devices) {
      const { name, person, view, isOld } = device
      demand(
        view.role === this.#roleOf(person),
        2,
        `${name} is ${view.role}, and for O ${this.#roleOf(person)}`,
      )
      if (!view.role) continue
      const { state, pendingChanges, syncing } = view.status
      const isStuck = this.#isStuck(device)
      demand(
        state === 'ready' && (isStuck || (!pendingChanges && !syncing)),
        1,
        `${name} never syncs (${view.status.error})`,
      )
      const unsent = this.#life.edits
        .filter((edit) => isStuck && edit.device === device && !shared.includes(edit.mark))
        .map(({ mark }) => mark)
      // An acceptance that the server refused counts as a use on its own device alone.
      const unused = this.#calls('accept').flatMap((call) =>
        call.device === device && !this.#arrived(call) ? call.invite.id : [],
      )
      const [here, there] = [view, this.#view].map((one) => shown(one, unsent, unused))
      demand(here === there, 2, `${name} shows ${here.slice(0, 600)}, and O ${there.slice(0, 600)}`)
      // A key that only a lost device of theirs could open is asked for once something is written under it.
      const hasLost = this.#life.devices.some((one) => one.person === person && one.lastLog)
      const { keyring, log } = spaceOf(this.#view)
      const isNeeded = (id) =>
        !hasLost || log.entries.some((entry) => keyIdOf(entry) === id && log.stands(entry))
      const lacks = keyring.ids.some((id) => !spaceOf(view).keyring.get(id) && isNeeded(id))
      demand(!lacks, 2, `${name} lacks a key`)
      if (view.role !== 'admin' || isOld) continue
      // Only its author can know of a grant that the server refused.
      const isShared = (did) =>
        !this.#calls('grant').some(
          (call) =>
            call.device === device &&
            call.person.did === did &&
            call.wrote.length > 0 &&
            !this.#arrived(call),
        ) || this.#view.setAside.some((one) => one.did === did)
      const told = ({ setAside, undoneRemovals }) =>
        `${setAside.map(({ did }) => did).filter(isShared)} ${undoneRemovals.map(({ did }) => did)}`
      demand(told(view) === told(this.#view), 2, `${name} is told something else than O`)
    }
  }

  #checkWhoIsIn() {
    for (const person of this.#life.people.slice(1)) {
      const role = this.#roleOf(person)
      const isOffered = this.#admissionsOf(person).some((call) => RANK[call.role] >= RANK[role])
      demand(!role || isOffered, 3, `${person.name} is a ${role}, which nobody offered`)
    }
    for (const { did } of this.#view.undoneRemovals ?? []) {
      const isRemoved = this.#calls('remove').some(({ people }) => people.some((one) => one.did === did))
      demand(isRemoved || this.#hasOld, 5, 'admins are told of a removal that nobody made')
    }
  }

  #checkStaysOut(removal, person) {
    const admissions = this.#admissionsOf(person)
    const role = this.#roleOf(person)
    this.#tally.removals++
    if (admissions.some((call) => !saw(removal, call) && !this.#isWayBack(call, removal))) this.#tally.raced++
    if (!role || admissions.some((call) => this.#isWayBack(call, removal))) return
    const what = `${person.name} is a ${role}, although "${removal.said}"`
    const isTold = (view) => view.undoneRemovals?.some(({ did }) => did === person.did)
    // Release 1 cannot remove someone who is out already, nor be told anything.
    const wasOut = admissions.every(
      (call) => !saw(removal, call) || this.#hasPassed(call.expiresAt, removal.time),
    )
    if (removal.device.isOld && !this.#isStrict && (wasOut || !this.#arrived(removal))) return
    if (!this.#arrived(removal)) {
      const { view, lastLog } = removal.device
      const knows =
        !lastLog && (view.grants.some(({ recipientDid }) => recipientDid === person.did) || view.role)
      return demand(!knows || isTold(view), 5, `${what}, and its author is not told`)
    }
    // A later removal that someone has since taken back speaks for this one too.
    const isOvertaken = this.#calls('remove').some(
      (later) =>
        later.people.includes(person) &&
        saw(later, removal) &&
        admissions.some((call) => this.#isWayBack(call, later)),
    )
    if (isOvertaken) return
    demand(isTold(this.#view), 5, `${what}, and admins are not told`)
    this.#tally.undone++
    if (this.#hasOld) return
    const isOwners = removal.by === this.#life.people[0]
    demand(!isOwners, 5, what)
    if (role === 'admin' || this.#life.isUnruly || this.#life.plan.shuffle) return
    // If the server had it ahead of whatever could have ended its author's access, an admin's device repeats it.
    const order = [...this.#stored.keys()]
    const place = order.indexOf(removal.wrote.at(-1))
    const isBehind = (call) =>
      !saw(removal, call) && call.wrote.some((hash) => order.includes(hash) && order.indexOf(hash) < place)
    demand(
      this.#endings.some((call) => call !== removal && isBehind(call)) || this.#cameLate(removal),
      5,
      what,
    )
  }

  #checkStaysIn(admission) {
    const { person } = admission
    const role = this.#roleOf(person)
    if ((RANK[role] ?? 0) >= RANK[admission.role] || !this.#arrived(admission)) return
    if (this.#hasPassed(admission.expiresAt) || (admission.invite && !this.#arrived(admission.invite))) return
    const isMeant = (call) => {
      if (call.type === 'remove' && call.people.includes(person))
        return (
          saw(call, admission) ||
          (!!admission.invite && !saw(admission.invite, call) && !call.leftOpen.includes(admission.invite.id))
        )
      if (!saw(call, admission)) return false
      return call.type === 'remove' ? role !== null && !call.keepInvited : call.person === person
    }
    // Release 1 writes no grant for a role that someone has had before, so a removal that saw that one covers this too.
    const isRepeat = (one) =>
      one.role === admission.role &&
      saw(admission, one) &&
      this.#calls('remove').some((call) => call.people.includes(person) && saw(call, one))
    if (
      admission.device.isOld &&
      !this.#isStrict &&
      admission.type === 'grant' &&
      this.#admissionsOf(person).some(isRepeat)
    )
      return
    const endings = this.#endings.filter((call) => !this.#isPowerless(call))
    if (endings.some((call) => call !== admission && isMeant(call))) return
    const what = `${person.name} is ${role ? `only a ${role}` : 'out'}, although ${admission.said ? `"${admission.said}"` : `they accepted ${admission.invite.name}`}`
    const isSetAside = this.#view.setAside?.some(({ did }) => did === person.did)
    // Someone who came too late for a link that others used up keeps what else they have.
    if (role && admission.invite?.maxUses && this.#cameLate(admission)) return
    demand(isSetAside, 6, `${what}, and admins are not told`)
    this.#tally.setAside++
    const crossed = (call) =>
      !saw(call, admission) || endings.some((one) => one !== call && !saw(one, call) && !saw(call, one))
    const isCaught = endings.some((call) => call !== admission && call.type !== 'leave' && crossed(call))
    const isLate = this.#cameLate(admission) || this.#calls('leave').some((call) => !saw(call, admission))
    demand(isCaught || isLate || this.#hasOld, 6, `${what}, and no call or limit put them out`)
  }

  #checkCaughtUp() {
    for (const call of this.#calls('invite', 'grant', 'remove', 'close')) {
      if (call.device.isOld || this.#life.isUnruly) continue
      const missed = this.#life.calls.find(
        (one) =>
          one.wrote.length > 0 && one.wrote.every((hash) => call.wasStored.has(hash)) && !saw(call, one),
      )
      const wasShutOut = this.#endings.some((one) => one !== call && !saw(one, call)) || this.#cameLate(call)
      demand(!missed || wasShutOut, 5, `"${call.said}" did not catch up first`)
    }
  }

  /** The edits that are not in the space, as the owner's view has it. */
  protected goneFrom(view) {
    const shared = marksIn(view)
    return this.#life.edits.filter(({ mark }) => !shared.includes(mark))
  }

  protected async checkCopied({ device, mark }) {
    demand(device.view.privateCopy, 1, `${mark} is gone, and ${device.name} has no private copy`)
    const copy = this.#life.open(device.client, device.view.privateCopy)
    await this.#life.world.until(copy.whenReady())
    demand(marksIn(copy).includes(mark), 1, `${mark} is not in the private copy of ${device.name}`)
  }

  async #checkWork() {
    for (const edit of this.goneFrom(this.#view)) {
      const { device, by, mark } = edit
      // Release 1, once shut out, goes on showing an edit that another's held up, and makes no copy of it.
      const isLeftAlone = this.#isStuck(device) || (device.isOld && !this.#isStrict && !this.#roleOf(by))
      if (!device.lastLog && isLeftAlone && marksIn(device.view).includes(mark)) continue
      if (edit.isOnLie) {
        if (!device.lastLog) await this.checkCopied(edit)
        continue
      }
      const isWriter = RANK[this.#roleOf(by)] >= RANK.writer
      // Only an admin can bring in an edit that builds on their own refused call.
      const followsRefused = this.#calls('invite', 'grant', 'remove', 'close').some(
        (call) => call.device === device && saw(edit, call) && !this.#arrived(call),
      )
      const mayCarry = isWriter && (!followsRefused || this.#roleOf(by) === 'admin')
      demand(!mayCarry || device.lastLog, 1, `${mark} is gone, although ${device.name} may write`)
      if (!device.lastLog) {
        await this.checkCopied(edit)
        this.#tally.copied++
      }
      if (!this.#arrived(edit) || this.#cameLate(edit)) continue
      const unaware = this.#endings.filter((call) => !saw(call, edit))
      demand(
        unaware.length > 0 || this.#hasOld,
        6,
        `${mark} was confirmed and is gone, and no call voided it`,
      )
      const wasStopped = this.#endings.some(
        (call) =>
          call.people?.includes(by) || call.person === by || (call.type === 'remove' && !call.keepInvited),
      )
      demand(
        !isWriter || wasStopped || this.#hasOld,
        6,
        `${mark} was confirmed and is gone, although ${by.name} may write`,
      )
    }
  }

  /** Whether nothing that anyone did gives a removed person a claim to what is written afterwards. */
  #isShutOut(person, removal, knownTo = null) {
    const known = (call) => !knownTo || call.wrote.some((hash) => knownTo.had.has(hash))
    const others = this.#admissionsOf(person).filter((call) => known(call) && !saw(removal, call))
    const isOwners = removal.by === this.#life.people[0]
    if (!isOwners && this.#admissionsOf(person).some(({ role }) => role === 'admin')) return false
    if (others.some((call) => this.#isWayBack(call, removal))) return false
    return !removal.device.isOld && !this.#hasOld
      ? true
      : this.#isStrict || (others.length === 0 && removal.wrote.length > 0 && this.#isUndisputed(removal))
  }

  #isUndisputed(removal) {
    const isOrdered = (call) => call === removal || saw(call, removal) || saw(removal, call)
    const hasLimits = this.#calls('invite', 'grant').some(({ expiresAt, maxUses }) => expiresAt || maxUses)
    return (
      this.#endings.every(isOrdered) &&
      !hasLimits &&
      (!this.#hasOld || this.#calls('leave').length === 0) &&
      !this.#cameLate(removal)
    )
  }

  /** Gives each removed person every entry that any device holds, and every link that they ever had. */
  #checkSecrecy() {
    const all = new Log(spaceOf(this.#view).id)
    for (const { view, lastLog } of this.#life.devices)
      all.receive((lastLog ?? this.#life.logs.of(spaceOf(view))).entries, true)
    for (const removal of this.#calls('remove')) {
      const isOwners = removal.by === this.#life.people[0]
      if (!isOwners && !this.#isUndisputed(removal)) continue
      const secrets = this.#life.edits.filter((edit) => saw(edit, removal) || edit.after === removal)
      for (const person of secrets.length > 0 ? removal.people : []) {
        const isClosed = (invite) =>
          saw(removal, invite) && !removal.keepLinks && (isOwners || invite.role !== 'admin')
        if (!this.#isShutOut(person, removal) || !person.links.every(isClosed)) continue
        const keyring = new Keyring(all.space, all.access)
        const { identity } = this.#life.devices.find((device) => device.person === person)
        keyring.unlock([identity, ...person.links.map(({ key }) => key)])
        for (const { mark, entry } of secrets)
          demand(
            !keyring.get(keyIdOf(entry)),
            4,
            `${person.name} can read ${mark}, although "${removal.said}"`,
          )
        this.#tally.secrets += secrets.length
      }
    }
  }

  /** A device that has shown someone as removed passes them no key, even if that removal is voided afterwards. */
  #checkSealings() {
    for (const sealing of this.#life.sealings.filter(({ device }) => !device.isOld)) {
      for (const removal of sealing.sawOut.filter(({ device }) => !device.isOld)) {
        for (const person of removal.people.filter(({ did }) => sealing.to.includes(did))) {
          const known = this.#admissionsOf(person).filter((call) =>
            call.wrote.some((hash) => sealing.had.has(hash)),
          )
          const mayBeIn = known.some((call) => call.role === 'admin' || this.#isWayBack(call, removal))
          const mayBeCarried =
            this.#life.devices.some(({ isOld }) => isOld) && this.#endings.some((call) => saw(call, removal))
          const what = `${sealing.device.name} passed a key to ${person.name}, after it had shown that "${removal.said}"`
          demand(mayBeIn || mayBeCarried || person === sealing.device.person, 4, what)
        }
      }
    }
  }
}

/** For `JSON.stringify`, so that the order of keys does not count. */
export const sorted = (_, value) =>
  value?.constructor === Object
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value
