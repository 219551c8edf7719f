namespace DcOpt;

/// <summary>
/// Runs conjugate gradients on the condensed matrix, preconditioned by its diagonal. It needs only products with
/// H and J, so either may be sparse or matrix-free.
/// </summary>
internal sealed class IterativeKktSolver(CondensedSide side = CondensedSide.Smaller) : CondensedKktSolver(side)
{
    private readonly ConjugateGradients iteration = new();
    private double[] gramDiagonal = [], preconditioner = [];

    /// <summary>A solve ends once the preconditioned residual has fallen by this factor.</summary>
    public required double Reduction { get; set; }

    /// <summary>A solve ends after this many products at the latest, with the point that it has reached.</summary>
    public int MaxIterations { get; set; } = int.MaxValue;

    /// <summary>The products that the last solve took.</summary>
    public int Iterations => iteration.Iterations;

    protected override void PrepareGram(LinearOperator jacobian)
    {
        Vec.Grow(ref gramDiagonal, Kept);
        Span<double> norms = gramDiagonal.AsSpan(0, Kept);
        ReadOnlySpan<double> weights = Weights;
        if (weights.IsEmpty || !jacobian.IsExplicit)
        {
            // Without entries, the mean stands for every weight.
            jacobian.SquaredNorms(ofColumns: !KeepsRows, norms);
            Vec.Scale(weights.IsEmpty ? 1 : Vec.Sum(weights) / weights.Length, norms);
            return;
        }

        // Repeated entries are squared apart, which is near enough for a preconditioner.
        jacobian.WeightedSquares(ofColumns: !KeepsRows, weights, norms);
    }

    protected override bool FactorCondensed()
    {
        Vec.Grow(ref preconditioner, Kept);
        Span<double> sum = preconditioner.AsSpan(0, Kept);
        if (Hessian is null)
            sum.Clear();
        else
            Hessian.CopyDiagonal(sum);
        if (Jacobian is not null)
            Vec.AddScaled(1, gramDiagonal.AsSpan(0, Kept), sum);
        Vec.AddScaled(1, Diagonal, sum);

        // The preconditioner must be positive definite even if the matrix is not, or the iteration could not tell.
        foreach (ref double entry in sum)
            entry = entry == 0 ? 1 : Math.Abs(entry);
        return true;
    }

    protected override bool SolveCondensed(Span<double> rightSide) =>
        iteration.Solve(this, preconditioner, rightSide, Reduction, MaxIterations);
}
