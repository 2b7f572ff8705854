<script lang="ts">
  import { encode } from 'uqr'

  let { text }: { text: string } = $props()

  const { size, data } = $derived(encode(text, { ecc: 'L', border: 4 }))
  const path = $derived(
    data.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : ''))).join(''),
  )
</script>

<svg role="img" aria-label="QR code to scan" viewBox="0 0 {size} {size}"><path d={path} /></svg>

<style>
  svg {
    display: block;
    width: 100%;
    max-width: var(--width, none);
    margin-inline: auto;
    border-radius: 8px;
    background: white;
    fill: black;
  }
</style>
