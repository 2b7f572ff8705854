import { keyPair, KithError } from '@kith/auth'
import { fromHex, toHex } from '@kith/log'
import type { PairingJoin } from '../../api/people.js'
import type { WaitOptions } from '../../api/values.js'
import type { Stamped } from '../../space/profiles.js'
import { showProfile } from '../identity/profile.js'
import type { Runtime } from '../runtime.js'
import { takeOver, type Belongings } from './belongings.js'
import { Errand } from './errand.js'
import {
  Agreement,
  altered,
  cancelled,
  controls,
  lapsed,
  OFFER_MS,
  pledgeOf,
  publicKeyOf,
  readTicket,
  slateSecret,
  takerKey,
  ticketFor,
} from './pairing.js'
import { ANSWER_MS, reachServers, unanswered } from './servers.js'

/** How long the other device gets to answer. A phone may have to be woken for it. */
const REVEAL_MS = 60_000

const START_AGAIN = 'Start again on the device that has the identity.'

const taken = (): KithError =>
  new KithError(
    'used-up',
    `Another device has taken this pairing link. If that was not you, cancel on the device that made it. ${START_AGAIN}`,
  )

const unheard = (): KithError =>
  new KithError(
    'not-found',
    `The other device has not answered. Keep the app open and online there. ${START_AGAIN}`,
  )

/** The side of a pairing that takes the identity. */
export async function joinPairing(
  runtime: Runtime,
  link: string,
  { signal }: WaitOptions,
): Promise<PairingJoin> {
  const ticket = readTicket(link)
  await runtime.whenStarted()
  await reachServers(runtime, 'Pairing', { signal })
  const left = (): number => Math.min(ticket.lapsesAt - runtime.now(), 2 * OFFER_MS)
  if (left() <= 0) throw lapsed()
  const { random } = runtime.platform
  const [own, word] = [random(32), toHex(random(32))]
  const taking = toHex(publicKeyOf(own))
  const id = toHex(keyPair(slateSecret(ticket)).publicKey)
  const errand = new Errand(runtime, takerKey(ticket), (spaces) => spaces.hold(id))
  const { slate } = errand
  const wait = (
    holds: () => boolean,
    ms: number,
    late: () => KithError,
    signal?: AbortSignal,
  ): Promise<void> => {
    const check = (): boolean => {
      const { denial } = slate
      if (denial === 'expired' || left() <= 0) throw lapsed()
      if (denial === 'deleted' && errand.farewell) throw cancelled('on the other device')
      if (denial === 'deleted')
        throw new KithError('used-up', `This pairing link has been used or cancelled. ${START_AGAIN}`)
      return holds()
    }
    return errand.wait(check, left() < ms ? { ms: left(), late: lapsed, signal } : { ms, late, signal })
  }

  const { agreement, did, profile } = await errand.guard(async () => {
    const isHere = (): boolean => {
      if (!slate.denial) return slate.isReady
      throw (
        slate.refusal ??
        new KithError(
          'not-found',
          `No server of this app has the offer. Check that both devices are online, in the same app. ${START_AGAIN}`,
        )
      )
    }
    await wait(isHere, ANSWER_MS, () => unanswered('give the offer'), signal)
    const did = slate.owner!
    if (slate.read('reveal', did).length > 0) throw taken()
    slate.write('take', taking, pledgeOf(word))
    errand.farewell = () => slate.write('cancel', word)
    await wait(() => slate.read('reveal', did).length > 0, REVEAL_MS, unheard, signal)
    const [reveal] = slate.read('reveal', did)
    const offering = fromHex(reveal[1] ?? '')
    if (
      offering.length !== 32 ||
      toHex(ticketFor(offering, did, ticket.lapsesAt).secret) !== toHex(ticket.secret)
    )
      throw altered()
    if (reveal[0] !== taking) throw taken()
    const agreement = new Agreement(ticket, own, offering, fromHex(taking))
    const profile = agreement.open<Stamped | null>('profile', [reveal])
    if (profile === undefined) throw altered()
    return { agreement, did, profile: showProfile(profile) }
  })

  let isConfirmed = false
  const done = errand.finish(async () => {
    await wait(() => isConfirmed, Infinity, lapsed)
    slate.write('confirm', agreement.seal('confirm'))
    const given = (): Belongings | undefined => agreement.open('give', slate.read('give', did))
    await wait(() => !!given(), Infinity, lapsed)
    const belongings = given()!
    if (!/^[0-9a-f]{64}$/.test(belongings.secret) || keyPair(fromHex(belongings.secret)).did !== did)
      throw altered()
    // From here on it is too late to cancel.
    errand.isCommitted = true
    await takeOver(runtime, belongings).finally(() => (errand.isCommitted = false))
    errand.farewell = () => slate.write('done', agreement.seal('done'))
  })
  const confirmed = (): void => ((isConfirmed = true), slate.changed.emit())
  return {
    code: agreement.code,
    did,
    profile,
    ...controls(errand, ticket, () => agreement.code, confirmed, done),
  }
}
