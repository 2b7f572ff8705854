<!-- @component A whole page that says one thing. -->
<script lang="ts">
  import type { Snippet } from 'svelte'
  import Icon, { type IconName } from './Icon.svelte'

  let { icon, title, children }: { icon: IconName; title: string; children: Snippet } = $props()
</script>

<svelte:head><title>{title} · Kith To-do</title></svelte:head>

<section class="card stack" aria-live="polite">
  <span class="badge"><Icon name={icon} size={28} /></span>
  <h1>{title}</h1>
  {@render children()}
</section>

<style>
  section {
    justify-items: center;
    max-width: 30rem;
    margin: 6vh auto 0;
    padding-block: 2.25rem;
    text-align: center;
    text-wrap: balance;
  }
  h1 {
    font-size: 1.4rem;
  }
</style>
