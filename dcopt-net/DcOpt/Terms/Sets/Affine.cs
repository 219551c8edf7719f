namespace DcOpt;

/// <summary>Ax = b. The rows may be dependent.</summary>
public sealed class Affine : Indicator, IConstraintRows, IAffineImage, IConditionalProx
{
    // A row holds if its residual is at most this share of its norm times that of x.
    private const double RowTolerance = 1e-9;

    // The relative shift that keeps the normal equations regular when rows are dependent.
    private const double Regularisation = 1e-12;

    // Refinement ends when a correction is this share of the projection, or after so many passes.
    private const double RefinementTolerance = 1e-13;
    private const int MaxRefinements = 30;

    // A projection below this share of v is zero, which refinement alone would never reach.
    private const double ZeroShare = 1e-60;

    // Refinement is trusted if its last correction was this share of the projection, or of the least size.
    private const double SettledShare = 1e-10, LeastSize = 1e-30;

    // Any seed gives a generic point to project.
    private const int ProbeSeed = 13;

    private RowEquations? equations;
    private double[] residual = [], correction = [];
    private double[]? squaredNorms;
    private RowBasis? basis;

    /// <summary>Creates the set.</summary>
    public Affine(LinearOperator A, Values b) =>
        Misfit = new AffineMap(A, b ?? throw new ArgumentNullException(nameof(b)));

    /// <inheritdoc/>
    public override Shape Domain => Misfit.Domain!;

    /// <summary>Ax − b.</summary>
    internal Map Misfit { get; }

    internal override Traits Traits =>
        Traits.ConvexSet | Traits.UnitFree | (Misfit.CallsBack ? Traits.CallsBack : Traits.None);

    Term IAffineImage.OnAffineMap() => this.AsConstraint();

    Term IConstraintRows.AsConstraint() => new Box(0, 0).Of(Misfit);

    internal override double Value(ReadOnlySpan<double> x)
    {
        // Inconsistent equations have no solution, however near x is to the least-squares ones.
        Misfit.Apply(x, residual);
        if (squaredNorms is null)
        {
            squaredNorms = new double[residual.Length];
            Misfit.Jacobian(x).SquaredNorms(ofColumns: false, squaredNorms);
        }

        double allowed = RowTolerance * Vec.Norm(x);
        for (int row = 0; row < residual.Length; row++)
        {
            if (!(Math.Abs(residual[row]) <= allowed * Math.Sqrt(squaredNorms[row])))
                return double.PositiveInfinity;
        }

        return 0;
    }

    /// <summary>Inconsistent rows, and nearly dependent ones too many for an SVD, are left to multipliers.</summary>
    bool IConditionalProx.IsProxSound()
    {
        double[] probe = new double[Size];
        double[] landing = new double[Size];
        new SplitMix(ProbeSeed).Fill(probe);
        Project(probe, null, landing);
        bool hasSettled = Vec.MaxAbs(correction) <= SettledShare * Math.Max(Vec.MaxAbs(landing), LeastSize);
        if (!hasSettled && RowBasis.IsAffordable(Misfit.Jacobian(probe)))
        {
            Misfit.Apply(new double[Size], residual);
            Vec.Scale(-1, residual);
            (basis, hasSettled) = (new(Misfit.Jacobian(probe), residual), true);
            basis.Project(landing);
        }

        return hasSettled && Value(landing) == 0;
    }

    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        v.CopyTo(u);
        if (basis is not null)
        {
            basis.Project(u);
            return;
        }

        LinearOperator matrix = Misfit.Jacobian(v);
        equations ??= new(matrix, Regularisation);

        // Iterative refinement removes the error of the regularisation.
        for (int pass = 0; pass < MaxRefinements; pass++)
        {
            Misfit.Apply(u, residual);
            equations.Solve(residual);
            matrix.MultiplyTransposed(residual, correction);
            Vec.Subtract(u, correction, u);
            if (Vec.MaxAbs(u) < ZeroShare * Vec.MaxAbs(v))
                u.Clear();
            if (!(Vec.MaxAbs(correction) > RefinementTolerance * Vec.MaxAbs(u)))
                break;
        }
    }

    internal override void ListInputs(CallerInputs inputs) => Misfit.ListInputs(inputs);

    private protected override void Prepare(Binding binding) =>
        (residual, correction) = (new double[Misfit.OutputShape.Size], new double[Size]);
}
