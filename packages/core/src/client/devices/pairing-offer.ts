import { KithError } from '@kith/auth'
import { fromHex, toHex } from '@kith/log'
import type { PairingOffer } from '../../api/people.js'
import type { WaitOptions } from '../../api/values.js'
import { changedError, handled } from '../../base/errors.js'
import type { Runtime } from '../runtime.js'
import { belongingsOf } from './belongings.js'
import { Errand } from './errand.js'
import {
  Agreement,
  cancelled,
  controls,
  lapsed,
  OFFER_MS,
  pledgeOf,
  publicKeyOf,
  slateSecret,
  takerKey,
  ticketFor,
  writeTicket,
} from './pairing.js'
import { ANSWER_MS, reachServers, unanswered } from './servers.js'

const unacknowledged = (): KithError =>
  new KithError(
    'expired',
    'The identity was sent, but the other device has not said that it arrived. Look there, and start again if it has not.',
  )

/** The side of a pairing that has the identity. */
export async function offerPairing(runtime: Runtime, { signal }: WaitOptions): Promise<PairingOffer> {
  const session = await runtime.whenStarted()
  await Promise.all([session.whenLoaded(), reachServers(runtime, 'Pairing', { signal })])
  if (runtime.current !== session) throw changedError()
  const own = runtime.platform.random(32)
  const offering = publicKeyOf(own)
  const ticket = ticketFor(
    offering,
    session.identity.did,
    Math.floor((runtime.now() + OFFER_MS) / 1000) * 1000,
  )
  const errand = new Errand(runtime, session.identity, (spaces) =>
    spaces.holdOwn(slateSecret(ticket), 'index', { isNew: true }),
  )
  const { slate } = errand
  // Whoever signs out, or gives way to another, leaves no offer behind.
  const stop = runtime.sessionChanged.on(() => runtime.current === session || errand.end(changedError()))
  errand.farewell = () => (stop(), slate.delete())
  await errand.guard(async () => {
    const deadline = { ms: ANSWER_MS, late: () => unanswered('take the offer'), signal }
    await errand.wait(() => slate.isReady, deadline)
    slate.admit(takerKey(ticket).did, 'writer', ticket.lapsesAt)
    await errand.wait(() => slate.checkConfirmed(), deadline)
  })

  let [code, pledge] = [null as string | null, '']
  let isConfirmed = false
  const wait = (holds: () => boolean, late = lapsed): Promise<void> => {
    const check = (): boolean => {
      if (slate.read('cancel').some(([word = '']) => pledgeOf(word) === pledge))
        throw cancelled('on the other device')
      if (runtime.now() >= ticket.lapsesAt) throw late()
      return holds()
    }
    return errand.wait(check, { ms: ticket.lapsesAt - runtime.now(), late })
  }
  // Only the first taker is ever answered, so nobody gets a second try at the code.
  const agreed = errand.guard(async () => {
    await wait(() => slate.read('take').length > 0)
    const [taking = '', itsPledge = ''] = slate.read('take')[0]
    const agreement = new Agreement(ticket, own, offering, fromHex(taking))
    slate.write('reveal', taking, toHex(offering), agreement.seal('profile', session.index.profile))
    pledge = itsPledge
    code = agreement.code
    return agreement
  })
  const done = errand.finish(async () => {
    const agreement = await agreed
    await wait(() => isConfirmed && agreement.open('confirm', slate.read('confirm')) !== undefined)
    if (runtime.current !== session) throw changedError()
    slate.write('give', agreement.seal('give', belongingsOf(session)))
    await wait(() => agreement.open('done', slate.read('done')) !== undefined, unacknowledged)
  })
  const confirmed = (): void => ((isConfirmed = true), slate.changed.emit())
  return {
    link: writeTicket(runtime.config.inviteBase ?? '', ticket),
    code: handled(agreed.then(({ code }) => code)),
    ...controls(errand, ticket, () => code, confirmed, done),
  }
}
