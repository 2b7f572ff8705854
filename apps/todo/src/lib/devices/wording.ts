import type { Wording } from '../ui/task.svelte.js'

export const OFFLINE = 'The server cannot be reached. Go online, and try again.'

const NO_PASSKEYS = 'Passkeys do not work here. Use the recovery phrase instead.'

export const ADDING_PASSKEY: Wording = {
  unsupported: NO_PASSKEYS,
  cancelled: 'No passkey was added. Try again, or save the recovery phrase instead.',
  'not-found': OFFLINE,
}

export const USING_PASSKEY: Wording = {
  unsupported: NO_PASSKEYS,
  cancelled: 'No passkey was chosen. Try again, or use another way.',
  'not-found': 'The server cannot be reached, or does not know this passkey. Go online, or pick another.',
  deleted: 'This passkey was removed. Pick another, or use another way.',
}

export const OFFERING: Wording = {
  cancelled: 'The other device cancelled.',
  forbidden: 'That is not the code on the other device, so nothing was sent to it.',
  expired: 'The five minutes are over. If the other device does not show your lists, start again.',
  'not-found': OFFLINE,
}

const AGAIN = 'Start again on the device that has your lists.'

export const JOINING: Wording = {
  cancelled: `Pairing was cancelled, or the code was typed wrongly. ${AGAIN}`,
  'used-up': `This pairing link has been used or cancelled. ${AGAIN}`,
  expired: `This pairing link has expired. ${AGAIN}`,
  'invalid-token': `This pairing link is cut off or damaged. ${AGAIN}`,
  'not-found': `The other device did not answer. Both must be online, with the app open. ${AGAIN}`,
}
