import { cbor, NetworkAdapter, type Message, type PeerId } from '@automerge/automerge-repo/slim'

/** An automerge-repo adapter for one peer, on a WebRTC data channel. The test carries the offer and the answer. */
export class DataChannelAdapter extends NetworkAdapter {
  readonly #connection = new RTCPeerConnection({ iceServers: [] })
  readonly #channel = this.#connection.createDataChannel('kith', { negotiated: true, id: 0 })

  /** Takes the other side's description, if any, and gives this side's, with its loopback candidates only. */
  async describe(other?: RTCSessionDescriptionInit): Promise<RTCSessionDescriptionInit | undefined> {
    const connection = this.#connection
    if (other) await connection.setRemoteDescription(other)
    if (other?.type === 'answer') return
    const found = new Promise<void>((resolve) => {
      connection.onicecandidate = ({ candidate }) => {
        if (!candidate || (candidate.address === '127.0.0.1' && candidate.protocol === 'udp')) resolve()
      }
    })
    await connection.setLocalDescription()
    await found
    const { type, sdp } = connection.localDescription!
    if (!/^a=candidate:.* 127\.0\.0\.1 /m.test(sdp))
      throw new Error('The browser gave no loopback candidate.')
    return { type, sdp: sdp.replace(/^a=candidate:(?!.* 127\.0\.0\.1 ).*\r\n/gm, '') }
  }

  isReady(): boolean {
    return true
  }

  async whenReady(): Promise<void> {}

  connect(peerId: PeerId): void {
    const channel = this.#channel
    const greet = (): void => this.send({ type: 'hello', senderId: peerId } as Message)
    channel.binaryType = 'arraybuffer'
    if (channel.readyState === 'open') greet()
    else channel.onopen = greet
    channel.onclose = () => this.emit('close')
    channel.onmessage = ({ data }) => {
      const message = cbor.decode<Message>(new Uint8Array(data))
      if (message.type !== 'hello') this.emit('message', message)
      else this.emit('peer-candidate', { peerId: message.senderId, peerMetadata: {} })
    }
  }

  send(message: Message): void {
    this.#channel.send(new Uint8Array(cbor.encode(message)))
  }

  disconnect(): void {
    this.#connection.close()
  }
}
