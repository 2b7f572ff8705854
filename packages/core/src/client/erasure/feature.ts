import { Feature } from '../../base/feature.js'
import { report } from '../../base/signal.js'
import type { Call } from '../../sync/roll-call.js'
import type { Runtime } from '../runtime.js'

export const ERASURE = new Feature('signing out and forgetting', () => import('./index.js'))

/** Has this tab do its part whenever another erases something. */
export function followTabs(runtime: Runtime): void {
  runtime.tabs?.roll.asked.on((call) => standBy(runtime, call))
  runtime.followErasure = (session) => ERASURE.run(({ followErasure }) => followErasure(runtime, session))
}

function standBy(runtime: Runtime, call: Call): void {
  const forget = (): Promise<void> => ERASURE.run(({ standByToForget }) => standByToForget(runtime, call))
  // In turn from this moment, so that the news of the next identity cannot overtake it.
  const signOut = (): Promise<void> =>
    runtime.switch(() => ERASURE.run(({ standByToSignOut }) => standByToSignOut(runtime, call)))
  if (call.url) forget().catch(report)
  else if (call.did === runtime.session?.identity.did) signOut().catch(report)
  else call.answer(true)
}
