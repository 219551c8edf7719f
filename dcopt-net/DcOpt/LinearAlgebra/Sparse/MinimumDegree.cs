namespace DcOpt;

/// <summary>
/// The approximate minimum degree ordering (Amestoy, Davis and Duff 1996). It eliminates in the quotient graph, where
/// each pivot becomes an element: the clique of the variables that it has joined.
/// </summary>
internal sealed class MinimumDegree
{
    private const int None = -1;

    // A node with more neighbours than this times the root of the size is ordered last. It would be read at each step.
    private const double DenseDegreePerRoot = 10;

    // The clock is read once so many list entries have been.
    private const int ReadsPerPoll = 1 << 18;

    private readonly Node[] nodes;

    // For each variable its elements, and then the variables beside it. Such a list never grows.
    private readonly int[] lists;

    // The variables of the elements, in the order of the pivots.
    private readonly int[] cliques;
    private readonly int[] pivots, order, firstOfDegree, firstOfHash;

    // The nodes that a variable stands for form a ring.
    private readonly int[] nextMember;
    private readonly long[] lastComparison;
    private int cliquesEnd, step, ordered, remaining, leastDegree;
    private long comparisons, reads;

    private MinimumDegree(SymmetricGraph graph)
    {
        int size = graph.Size;
        nodes = new Node[size];
        lists = new int[graph.TotalDegree];

        // Live cliques never hold more than the graph did. The rest is room for a new one.
        cliques = [];
        Vec.Grow(ref cliques, graph.TotalDegree + 2L * size);
        pivots = new int[size];
        order = new int[size];
        firstOfDegree = new int[size + 1];
        firstOfHash = new int[size];
        nextMember = [.. Enumerable.Range(0, size)];
        lastComparison = new long[size];
        Array.Fill(firstOfDegree, None);
        Array.Fill(firstOfHash, None);
    }

    /// <summary>The nodes in the order of elimination. Once time is up, those left follow in any order.</summary>
    public static int[] Order(SymmetricGraph graph) => new MinimumDegree(graph).Run(graph);

    private int[] Run(SymmetricGraph graph)
    {
        PutDenseNodesLast(graph);
        Load(graph);
        while (remaining > 0 && !IsOutOfTime())
            Eliminate(TakePivot());
        for (int variable = 0; remaining > 0; variable++)
        {
            if (nodes[variable].Weight > 0)
                AppendToOrder(variable);
        }

        return order;
    }

    private bool IsOutOfTime()
    {
        if (reads < ReadsPerPoll)
            return false;
        reads = 0;
        return SolveScope.ShouldStop();
    }

    private void PutDenseNodesLast(SymmetricGraph graph)
    {
        double limit = DenseDegreePerRoot * Math.Sqrt(graph.Size);
        List<int> dense = [];
        for (int node = 0; node < graph.Size; node++)
        {
            if (graph.Neighbours(node).Length > limit)
                dense.Add(node);
            else
                nodes[node].Weight = 1;
        }

        remaining = graph.Size - dense.Count;
        dense.OrderBy(node => graph.Neighbours(node).Length).ToArray().CopyTo(order, remaining);
    }

    private void Load(SymmetricGraph graph)
    {
        int end = 0;
        for (int variable = 0; variable < graph.Size; variable++)
        {
            ref Node node = ref nodes[variable];
            if (node.Weight == 0)
                continue;
            node.Start = end;
            foreach (int neighbour in graph.Neighbours(variable))
            {
                if (nodes[neighbour].Weight > 0)
                    lists[end++] = neighbour;
            }

            node.Degree = node.Length = end - node.Start;
            Enlist(variable);
        }
    }

    private int TakePivot()
    {
        while (firstOfDegree[leastDegree] == None)
            leastDegree++;
        int pivot = firstOfDegree[leastDegree];
        Delist(pivot);
        return pivot;
    }

    private void Eliminate(int pivot)
    {
        if (cliques.Length - cliquesEnd < remaining)
            CompactCliques();
        pivots[step++] = pivot;
        AppendToOrder(pivot);
        Span<int> clique = FormClique(pivot);
        MeasureElements(clique);
        foreach (int variable in clique)
            UpdateList(variable, pivot);
        foreach (int variable in clique)
        {
            if (nodes[variable].Weight > 0)
                MergeTwins(nodes[variable].Previous);
        }

        FinishElement(pivot, clique);
    }

    private void AppendToOrder(int variable)
    {
        int member = variable;
        do
        {
            order[ordered++] = member;
            member = nextMember[member];
        }
        while (member != variable);
        remaining -= nodes[variable].Weight;
        nodes[variable].Weight = 0;
    }

    /// <summary>Collects the variables that the pivot reaches, and absorbs the elements on the way.</summary>
    private Span<int> FormClique(int pivot)
    {
        int start = cliquesEnd;
        ref Node node = ref nodes[pivot];
        foreach (int element in lists.AsSpan(node.Start, node.Elements))
        {
            Collect(cliques.AsSpan(nodes[element].Start, nodes[element].Length));
            nodes[element].Length = 0;
        }

        Collect(lists.AsSpan(node.Start + node.Elements, node.Length - node.Elements));
        node.Start = start;
        return cliques.AsSpan(start..cliquesEnd);
    }

    private void Collect(ReadOnlySpan<int> variables)
    {
        foreach (int variable in variables)
        {
            ref Node node = ref nodes[variable];
            if (node.Weight == 0 || node.Step == step)
                continue;
            node.Step = step;
            cliques[cliquesEnd++] = variable;
            Delist(variable);
        }
    }

    /// <summary>Finds how much of each element that meets the clique lies outside it.</summary>
    private void MeasureElements(ReadOnlySpan<int> clique)
    {
        Node[] all = nodes;
        int now = step;
        foreach (int variable in clique)
        {
            int weight = all[variable].Weight;
            foreach (int index in lists.AsSpan(all[variable].Start, all[variable].Elements))
            {
                ref Node element = ref all[index];
                element.Outside = (element.Step == now ? element.Outside : element.Degree) - weight;
                element.Step = now;
            }
        }
    }

    /// <summary>Drops what the new element covers from a variable's list, and bounds its degree outside.</summary>
    private void UpdateList(int variable, int pivot)
    {
        Node[] all = nodes;
        ref Node node = ref all[variable];
        Span<int> list = lists.AsSpan(node.Start, node.Length);
        int kept = 0, now = step;
        long degree = 0;
        uint hash = 0;
        reads += list.Length;
        foreach (int index in list[..node.Elements])
        {
            // Aggressive absorption: an element within the clique says nothing more.
            ref Node element = ref all[index];
            if (element.Outside == 0)
                element.Length = 0;
            if (element.Length == 0)
                continue;
            degree += element.Outside;
            hash += (uint)index;
            list[kept++] = index;
        }

        int elements = kept;
        foreach (int index in list[node.Elements..])
        {
            ref Node neighbour = ref all[index];
            if (neighbour.Weight == 0 || neighbour.Step == now)
                continue;
            degree += neighbour.Weight;
            hash += (uint)index;
            list[kept++] = index;
        }

        // Mass elimination: a variable with no neighbour outside the clique causes no further fill.
        if (kept == 0)
        {
            AppendToOrder(variable);
            return;
        }

        // The pivot or one of its elements has left the list, so there is room. The newest element goes first.
        list[kept] = list[elements];
        list[elements] = list[0];
        list[0] = pivot;
        node.Elements = elements + 1;
        node.Length = kept + 1;
        node.Degree = (int)Math.Min(node.Degree, degree);
        node.Previous = (int)(hash % (uint)all.Length);
        node.Next = firstOfHash[node.Previous];
        firstOfHash[node.Previous] = variable;
    }

    /// <summary>Joins those variables of one hash that have the same list into supervariables.</summary>
    private void MergeTwins(int hash)
    {
        int first = firstOfHash[hash];
        firstOfHash[hash] = None;
        for (int variable = first; variable != None && nodes[variable].Next != None; variable = nodes[variable].Next)
        {
            ref Node node = ref nodes[variable];
            if (node.Weight == 0)
                continue;
            comparisons++;
            foreach (int index in lists.AsSpan(node.Start, node.Length))
                lastComparison[index] = comparisons;
            for (int other = node.Next; other != None; other = nodes[other].Next)
            {
                ref Node twin = ref nodes[other];
                if (twin.Weight == 0 || twin.Length != node.Length || !IsAllMarked(twin))
                    continue;
                node.Weight += twin.Weight;
                twin.Weight = 0;
                (nextMember[variable], nextMember[other]) = (nextMember[other], nextMember[variable]);
            }
        }
    }

    private bool IsAllMarked(in Node variable)
    {
        foreach (int index in lists.AsSpan(variable.Start, variable.Length))
        {
            if (lastComparison[index] != comparisons)
                return false;
        }

        return true;
    }

    /// <summary>Keeps the variables that are left in the clique, and adds it to their degrees.</summary>
    private void FinishElement(int pivot, Span<int> clique)
    {
        int kept = 0, weight = 0;
        foreach (int variable in clique)
        {
            weight += nodes[variable].Weight;
            if (nodes[variable].Weight > 0)
                clique[kept++] = variable;
        }

        foreach (int variable in clique[..kept])
        {
            ref Node node = ref nodes[variable];
            node.Degree = (int)Math.Min((long)node.Degree + weight, remaining) - node.Weight;
            Enlist(variable);
        }

        nodes[pivot].Length = kept;
        nodes[pivot].Degree = weight;
        cliquesEnd = nodes[pivot].Start + kept;
    }

    private void CompactCliques()
    {
        cliquesEnd = 0;
        foreach (int pivot in pivots.AsSpan(0, step))
        {
            ref Node element = ref nodes[pivot];
            cliques.AsSpan(element.Start, element.Length).CopyTo(cliques.AsSpan(cliquesEnd));
            element.Start = cliquesEnd;
            cliquesEnd += element.Length;
        }
    }

    private void Enlist(int variable)
    {
        ref Node node = ref nodes[variable];
        node.Previous = None;
        node.Next = firstOfDegree[node.Degree];
        if (node.Next != None)
            nodes[node.Next].Previous = variable;
        firstOfDegree[node.Degree] = variable;
        leastDegree = Math.Min(leastDegree, node.Degree);
    }

    private void Delist(int variable)
    {
        ref Node node = ref nodes[variable];
        if (node.Next != None)
            nodes[node.Next].Previous = node.Previous;
        if (node.Previous != None)
            nodes[node.Previous].Next = node.Next;
        else
            firstOfDegree[node.Degree] = node.Next;
    }

    /// <summary>A variable, or the element that it has become.</summary>
    private struct Node
    {
        /// <summary>Where its list or its clique lies. An element that has been absorbed has no length.</summary>
        public int Start, Length;

        /// <summary>How many entries of a variable's list are elements.</summary>
        public int Elements;

        /// <summary>How many nodes a variable stands for; 0 once it is ordered or merged.</summary>
        public int Weight;

        /// <summary>The bound on a variable's external degree, or the weight of an element's clique.</summary>
        public int Degree;

        /// <summary>The last step whose clique held this variable or met this element.</summary>
        public int Step;

        /// <summary>The weight of an element outside the clique of that step.</summary>
        public int Outside;

        /// <summary>Links variables of one degree. Within the clique: the next of one hash, and that hash.</summary>
        public int Next, Previous;
    }
}
