namespace DcOpt;

/// <summary>
/// A sparse factor of diag(H) + ρK. It is taken of the KKT matrix, so that a long row fills nothing in.
/// </summary>
internal sealed class FactorMetric : Metric
{
    // A factor is too dear beyond so many entries, or so many times those of the maps.
    private const long MaxEntries = 1 << 26;
    private const double MaxFill = 30;

    // Larger maps are not even ordered.
    private const long MaxMapEntries = 1 << 23;

    // A factorisation is repeated only for a penalty parameter that has changed by this factor.
    private const double LeastChange = 3;

    // Keeps the matrix definite, as a share of ρ times the typical entry of K.
    private const double Ridge = 1e-10;

    private readonly SparseKktSolver solver;
    private readonly SplitProblem split;
    private readonly double[] hessian, shift, mu;
    private double factored = double.NaN;

    private FactorMetric(SparseKktSolver solver, SplitProblem split, CurvatureProbe curvature, double[] scratch)
        : base(split)
    {
        this.solver = solver;
        this.split = split;
        hessian = curvature.Diagonal(scratch);
        shift = new double[hessian.Length];
        mu = new double[split.Added.Sum(term => term.Map.Rows)];
        IsExact = curvature.IsDiagonal;
    }

    /// <summary>Null if a map is not sparse, or the factor would be too large.</summary>
    public static FactorMetric? TryCreate(SplitProblem split, CurvatureProbe curvature, double[] scratch)
    {
        LinearOperator[] maps = [.. split.Added.Select(term => term.Map.Matrix(scratch))];
        long entries = maps.Sum(map => map.StoredEntries);
        if (maps.Any(map => !map.HasColumns || map.HasDenseLines) || entries > MaxMapEntries)
            return null;
        var solver = new SparseKktSolver { IsQuasiDefinite = true, MaxRefinements = 0 };
        solver.SetMatrices(null, RowStack.Of([.. maps.Select(map => new RowStack.Block(map))]));
        bool isAffordable = solver.FactorEntries <= Math.Min(MaxEntries, MaxFill * entries);
        return isAffordable ? new(solver, split, curvature, scratch) : null;
    }

    public override void Request(double penalty)
    {
        if (penalty >= LeastChange * Penalty || Penalty >= LeastChange * penalty)
            Penalty = penalty;
    }

    public override bool Solve(double[] rightSide) =>
        (Penalty == factored || Factor(Penalty)) && solver.Solve(rightSide);

    private bool Factor(double penalty)
    {
        System.Numerics.Tensors.TensorPrimitives.Add(hessian, Ridge * penalty * split.SlopeSize, shift);
        int first = 0;
        foreach (SplitTerm term in split.Added)
        {
            mu.AsSpan(first, term.Map.Rows).Fill(1 / (penalty * term.Weight));
            first += term.Map.Rows;
        }

        factored = solver.Factor(shift, mu) ? penalty : double.NaN;
        return factored == penalty;
    }
}
