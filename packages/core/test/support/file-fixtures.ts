import { createCipheriv, createHash } from 'node:crypto'
import { isChallenge, readClientMessage } from '@kith/log'
import { realPlatform } from '../../src/base/platform/platform.js'

export const MiB = 1024 * 1024

/** Bytes that depend only on `seed`, and never repeat. */
export const noise = (size, seed = 0) =>
  new Uint8Array(
    createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(size)),
  )

export const fileOf = (size, seed = 0) => new File([noise(size, seed)], 'photo.png', { type: 'image/png' })

export const sumOf = async (blob) =>
  createHash('sha256')
    .update(new Uint8Array(await blob.arrayBuffer()))
    .digest('hex')

/** The bytes of files in a device's storage. */
export async function chunkBytes({ storage }) {
  const records = await storage.loadRange([])
  return records.filter(({ key }) => key.includes('chunks')).reduce((sum, { data }) => sum + data.length, 0)
}

/** A platform that lists what a client sends. `onSend` may return false to drop a message, and `onFrame` alter an answer. */
export function tap() {
  const wire = {
    sent: [],
    count: (type) => wire.sent.filter((message) => message.type === type).length,
    onSend: (_message) => true,
    onFrame: (_frame) => {},
    platform: {
      openSocket(url) {
        const socket = realPlatform.openSocket(url)
        const send = socket.send.bind(socket)
        let isGreeted = false
        socket.addEventListener('message', ({ data }) => {
          isGreeted ||= isChallenge(new Uint8Array(data))
          wire.onFrame(new Uint8Array(data))
        })
        socket.send = (frame) => {
          const message = isGreeted ? readClientMessage(frame) : null
          if (message && wire.onSend(message) === false) return
          if (message) wire.sent.push(message)
          send(frame)
        }
        return socket
      },
    },
  }
  return wire
}
