using System.Runtime.InteropServices;

namespace DcOpt;

/// <summary>
/// The weighted Hessian of a tape's output, Σ w·∇a∇bᵀ over the pairs of cells a and b in which a step has a second
/// derivative w. It has three parts: stored entries, Gram matrices of dense operators of x, and steps that would fill
/// the matrix and are left to products. Finding which is which takes time linear in the tape.
/// </summary>
internal sealed class HessianPattern
{
    /// <summary>Up to this order a dense matrix is cheap.</summary>
    public const int SmallOrder = 200;

    // All is stored if that takes at most so many products, and so many more for each cell and edge of the tape.
    private const long Products = 1 << 21, ProductsPerEdge = 32;

    // Otherwise only so many are stored for each entry of x.
    private const long ProductsPerVariable = 16;

    // A step with so few pairs has a low rank, which a few Krylov steps deal with better than a dense factor does.
    private const int LowRank = 8;

    // In the multiply-adds of a sweep: a stored product, one in a dense strip, and one in a Gram matrix.
    private const double SparseCost = 6, DenseCost = 1, GramCost = 1.0 / 8;

    private readonly TapeLayout layout;
    private readonly TapeStep[] leaves;
    private readonly SlopeGraph graph;
    private readonly CellGradients gradients;
    private readonly Cost[] costs;
    private readonly bool[] leftOver;
    private readonly Lock assembling = new();
    private HessianParts? parts;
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
        costs = Array.ConvertAll(layout.Steps, CostOf);
        leftOver = ChooseLeftOver();
        double stored = costs.Where((_, k) => !leftOver[k]).Sum(cost => cost.Work)
            + leaves.Sum(leaf => GramCost * leaf.Y.Size * layout.Size * layout.Size);
        Work = new(stored + 2 * layout.Work, leftOver.Contains(true) ? 2 * layout.Work : 0);
    }

    public HessianWork Work { get; }

    /// <summary>Listed at first use, on any thread.</summary>
    public HessianParts Parts
    {
        get
        {
            lock (assembling)
                return parts ??= Assemble();
        }
    }

    public static HessianPattern Find(TapeLayout layout)
    {
        TapeStep[] dense = Array.FindAll(layout.Steps, step => IsDenseOperatorOfX(layout, step));
        var pattern = new HessianPattern(layout, dense);
        return pattern.mixesLeaves ? new(layout, []) : pattern;
    }

    private static bool IsDenseOperatorOfX(TapeLayout layout, TapeStep step) =>
        step.Op is Op.Operator { Matrix.HasDenseLines: true } && layout.FactorOnX(step.A) != 0;

    private static bool MayList(TapeStep step) => step.IsCurved && step.Primitive.PairCount(step) <= Math.Min(
        Products + ProductsPerVariable * (step.A.Size + step.B.Size), SlopeGraph.MaxLength);

    private Cost CostOf(TapeStep step)
    {
        if (!MayList(step))
            return step.IsCurved ? Cost.Unaffordable : default;
        Cost cost = default;
        step.Primitive.ForEachPair(step, (a, b) => cost += CostOf(a, b));
        return cost;
    }

    private Cost CostOf(int a, int? other)
    {
        int b = other ?? a;
        double inA = gradients.Of(a).Count, inB = gradients.Of(b).Count;
        if (inA <= 0 || inB <= 0)
            return inA == 0 || inB == 0 ? default : Cost.Unaffordable;

        // A Gram matrix has a weight for each row of its operator, and none for a pair of rows.
        int lastOfA = gradients.ColumnsOf(a)[^1], lastOfB = gradients.ColumnsOf(b)[^1];
        mixesLeaves |= Math.Max(lastOfA, lastOfB) >= layout.Size && (inA * inB > 1 || lastOfA != lastOfB);
        double products = other is null ? inA * (inA + 1) / 2 : inA * inB, strips = other is null ? inA : inA + inB;
        double each = IsDense(a) && IsDense(b) ? DenseCost : SparseCost;
        return new(products, strips, SparseCost * strips + each * products);
    }

    private bool IsDense(int cell) =>
        gradients.ColumnsOf(cell) is { Length: >= OuterProducts.LeastDenseStrip } columns
        && columns[^1] - columns[0] == columns.Length - 1;

    private bool[] ChooseLeftOver()
    {
        double n = layout.Size, room = ProductsPerVariable * n;
        double limit = Math.Min(Products + ProductsPerEdge * (graph.CellCount + graph.EdgeCount), SlopeGraph.MaxLength);
        bool HasLowRank(int k) => n > SmallOrder && costs[k].Products > room
            && layout.Steps[k].Primitive.PairCount(layout.Steps[k]) <= LowRank;
        bool[] left = [.. Enumerable.Range(0, costs.Length).Select(HasLowRank)];
        if (left.AsSpan().Count(true) > LowRank)
            left.AsSpan().Clear();
        Cost all = costs.Where((_, k) => !left[k]).Aggregate(default(Cost), (sum, cost) => sum + cost);
        if (all.Work <= SparseCost * limit && Math.Min(all.Products, n * n / 2) <= limit)
            return left;
        for (int k = 0; k < costs.Length; k++)
        {
            left[k] = costs[k].Products > room;
            room -= left[k] ? 0 : costs[k].Products;
        }

        return left;
    }

    private HessianParts Assemble()
    {
        List<OuterProducts.Strip> strips = new((int)costs.Where((_, k) => !leftOver[k]).Sum(cost => cost.Strips));
        for (int k = 0; k < costs.Length; k++)
        {
            if (!leftOver[k] && costs[k].Products > 0)
                AddStep(k, strips);
        }

        int size = layout.Size + leaves.Sum(leaf => leaf.Y.Size);
        var triangle = new OuterProducts(size, CollectionsMarshal.AsSpan(strips), gradients.Columns);
        var grams = Array.ConvertAll(leaves, leaf => (((Op.Operator)leaf.Op).Matrix, layout.FactorOnX(leaf.A)));
        return new(graph.Program, [.. gradients.Names], triangle, grams, leftOver.Contains(true) ? leftOver : null);
    }

    private void AddStep(int index, List<OuterProducts.Strip> strips)
    {
        TapeStep step = layout.Steps[index];
        int weight = graph.Program.Reserve(index, (int)step.Primitive.PairCount(step), isSecond: true);
        step.Primitive.ForEachPair(step, (a, b) =>
        {
            AddStrips(weight, a, b ?? a, strips);
            if (b is int other)
                AddStrips(weight, other, a, strips);
            weight++;
        });
    }

    /// <summary>The part of weight·∇a∇bᵀ from the diagonal on.</summary>
    private void AddStrips(int weight, int a, int b, List<OuterProducts.Strip> strips)
    {
        Workers.CheckpointAt(weight);
        ReadOnlySpan<int> columns = gradients.Columns;
        var (seed, seeds) = gradients.Of(a);
        var (first, count) = gradients.Of(b);
        for (int last = seed + seeds, end = first + count; seed < last; seed++)
        {
            while (first < end && columns[first] < columns[seed])
                first++;
            if (first < end)
                strips.Add(new(weight, seed, first, end - first, columns[seed]));
        }
    }

    /// <summary>The products of entries of gradients that some pairs take, their strips, and their work.</summary>
    private readonly record struct Cost(double Products, double Strips, double Work)
    {
        public static Cost Unaffordable => new(double.PositiveInfinity, 0, double.PositiveInfinity);

        public static Cost operator +(Cost one, Cost other) =>
            new(one.Products + other.Products, one.Strips + other.Strips, one.Work + other.Work);
    }
}

/// <summary>How to compute the three parts of a <see cref="HessianPattern"/>.</summary>
/// <param name="Program">Computes the gradients of the cells, and holds the weights.</param>
/// <param name="Slopes">The program's names for the entries of those gradients.</param>
/// <param name="Triangle">The stored entries. Further rows hold the weights of the Gram matrices.</param>
/// <param name="Grams">Each operator, and the factor on its argument.</param>
/// <param name="LeftOver">Marks the steps whose curvature is in neither; null if there are none.</param>
internal sealed record HessianParts(
    ScalarProgram Program,
    int[] Slopes,
    OuterProducts Triangle,
    (LinearOperator Matrix, double Factor)[] Grams,
    bool[]? LeftOver);
