<script lang="ts">
  import { hueOf } from './stand-in.js'

  let { did, name }: { did: string; name: string } = $props()
</script>

<span aria-hidden="true" style:--hue={hueOf(did)}>{[...name][0]?.toUpperCase()}</span>

<style>
  span {
    display: grid;
    flex: none;
    place-items: center;
    width: 2rem;
    height: 2rem;
    border-radius: 50%;
    background: light-dark(oklch(0.89 0.07 var(--hue)), oklch(0.4 0.08 var(--hue)));
    color: light-dark(oklch(0.32 0.08 var(--hue)), oklch(0.96 0.03 var(--hue)));
    font-size: 0.85rem;
    font-weight: 650;
  }
</style>
