<!-- @component A page of cards under a title. -->
<script lang="ts">
  import type { Snippet } from 'svelte'

  let { title, children }: { title: string; children: Snippet } = $props()
</script>

<svelte:head><title>{title} · Kith To-do</title></svelte:head>

<h1>{title}</h1>
<div class="stack">{@render children()}</div>

<style>
  h1 {
    margin-bottom: 1.25rem;
    padding-left: 0.25rem;
  }
</style>
