namespace DcOpt;

/// <summary>
/// The weighted Hessian of a tape's output, Σ w·∇a∇bᵀ over the pairs of cells a and b in which a step has a second
/// derivative w. It has three parts: stored entries, Gram matrices of dense operators of x, and steps that would fill
/// the matrix and are left to products.
/// </summary>
internal sealed class HessianPattern
{
    // All is stored if that takes at most so many products, and so many more for each cell and edge of the tape.
    private const long Products = 1 << 21, ProductsPerEdge = 32;

    // Otherwise a step is stored only if it takes at most so many products for each entry of x.
    private const long ProductsPerVariable = 16;

    private const double Unaffordable = double.PositiveInfinity;

    private readonly TapeLayout layout;
    private readonly TapeStep[] leaves;
    private readonly SlopeGraph graph;
    private readonly CellGradients gradients;
    private readonly double[] costs;
    private bool mixesLeaves;

    private HessianPattern(TapeLayout layout, TapeStep[] leaves)
    {
        (this.layout, this.leaves) = (layout, leaves);
        graph = new(layout);
        foreach (TapeStep step in layout.Steps.Where(MayList))
        {
            graph.Want(step.A.First, step.A.Size);
            graph.Want(step.B.First, step.B.Size);
        }

        gradients = new(layout, graph, leaves);
        costs = Array.ConvertAll(layout.Steps, Cost);
    }

    public static HessianParts Find(TapeLayout layout)
    {
        TapeStep[] dense = Array.FindAll(layout.Steps, step => IsDenseOperatorOfX(layout, step));
        var pattern = new HessianPattern(layout, dense);
        return (pattern.mixesLeaves ? new HessianPattern(layout, []) : pattern).Assemble();
    }

    private static bool IsDenseOperatorOfX(TapeLayout layout, TapeStep step) =>
        step.Op is Op.Operator { Matrix.HasDenseLines: true } && layout.FactorOnX(step.A) != 0;

    private bool MayList(TapeStep step) => step.IsCurved && step.Primitive.PairCount(step) <= Math.Min(
        Products + ProductsPerVariable * (step.A.Size + step.B.Size), SlopeGraph.MaxLength);

    /// <summary>The products that a step's entries take.</summary>
    private double Cost(TapeStep step)
    {
        if (!MayList(step))
            return step.IsCurved ? Unaffordable : 0;
        double cost = 0;
        step.Primitive.ForEachPair(step, (a, b) => cost += Cost(a, b));
        return cost;
    }

    private double Cost(int a, int b)
    {
        double inA = gradients.LengthOf(a), inB = gradients.LengthOf(b);
        if (inA <= 0 || inB <= 0)
            return inA == 0 || inB == 0 ? 0 : Unaffordable;

        // A Gram matrix has a weight for each row of its operator, and none for a pair of rows.
        int lastOfA = gradients.Of(a)[^1].Column, lastOfB = gradients.Of(b)[^1].Column;
        mixesLeaves |= Math.Max(lastOfA, lastOfB) >= layout.Size && (inA * inB > 1 || lastOfA != lastOfB);
        return a == b ? inA * (inA + 1) / 2 : inA * inB;
    }

    private HessianParts Assemble()
    {
        double limit = Math.Min(Products + ProductsPerEdge * (graph.CellCount + graph.EdgeCount), SlopeGraph.MaxLength);
        double mostForStep = costs.Sum() <= limit ? limit : ProductsPerVariable * layout.Size;
        double room = costs.Sum() <= limit ? limit : Math.Min(mostForStep * 2, limit);
        bool[] leftOver = new bool[costs.Length];
        var triangle = new TriangleWriter(graph.Program, layout.Size, leaves.Sum(leaf => leaf.Y.Size));
        for (int k = 0; k < costs.Length; k++)
        {
            leftOver[k] = costs[k] > Math.Min(mostForStep, room);
            if (leftOver[k] || costs[k] == 0)
                continue;
            room -= costs[k];
            AddStep(k, triangle);
        }

        SparsePattern stored = triangle.Finish();
        List<(LinearOperator, double, int)> grams = [];
        int first = stored.Columns.Length;
        foreach (TapeStep leaf in leaves)
        {
            if (stored.Names.AsSpan(first, leaf.Y.Size).ContainsAnyExcept(ScalarProgram.Zero))
                grams.Add((((Op.Operator)leaf.Op).Matrix, layout.FactorOnX(leaf.A), first));
            first += leaf.Y.Size;
        }

        return new(stored, [.. grams], leftOver.Contains(true) ? leftOver : null);
    }

    private void AddStep(int index, TriangleWriter triangle)
    {
        TapeStep step = layout.Steps[index];
        int weight = graph.Program.Reserve(index, (int)step.Primitive.PairCount(step), isSecond: true);
        step.Primitive.ForEachPair(step, (a, b) =>
        {
            if (gradients.LengthOf(a) > 0 && a == b)
                triangle.AddSquare(weight, gradients.Of(a));
            else if (gradients.LengthOf(a) > 0 && gradients.LengthOf(b) > 0)
                triangle.AddProduct(weight, gradients.Of(a), gradients.Of(b));
            weight++;
        });
    }
}

/// <summary>What a <see cref="HessianPattern"/> finds.</summary>
/// <param name="Stored">An upper triangle whose symmetric part is meant, and then the weights of the Gram matrices.</param>
/// <param name="Grams">Each operator, the factor on its argument, and the place of its first weight.</param>
/// <param name="LeftOver">Marks the steps whose curvature is in neither; null if there are none.</param>
internal sealed record HessianParts(
    SparsePattern Stored, (LinearOperator Matrix, double Factor, int First)[] Grams, bool[]? LeftOver);
