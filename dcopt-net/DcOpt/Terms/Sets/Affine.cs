namespace DcOpt;

/// <summary>Ax = b. The rows may be dependent.</summary>
public sealed class Affine : Indicator, IConstraintRows, IConditionalProx
{
    private RegularisedNormalEquations? equations;
    private double[] residual = [], correction = [];
    private double[]? squaredNorms;
    private RowBasis? basis;

    /// <summary>Creates the set.</summary>
    public Affine(LinearOperator A, Values b) => Misfit = new AffineMap(A, b ?? throw new ArgumentNullException(nameof(b)));

    /// <inheritdoc/>
    public override Shape Domain => Misfit.Domain!;

    /// <summary>Ax − b.</summary>
    internal Map Misfit { get; }

    internal override Traits Traits =>
        Traits.ConvexSet | Traits.UnitFree | (Misfit.CallsBack ? Traits.CallsBack : Traits.None);

    Term IConstraintRows.AsConstraint() => new Box(0, 0).Of(Misfit);

    internal override double Value(ReadOnlySpan<double> x)
    {
        // Inconsistent equations have no solution, however near x is to the least-squares ones.
        Misfit.Apply(x, residual);
        if (squaredNorms is null)
            Misfit.Jacobian(x).SquaredNorms(false, squaredNorms = new double[residual.Length]);
        double allowed = 1e-9 * Vec.Norm(x);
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
        double[] probe = new double[Size], landing = new double[Size];
        new SplitMix(13).Fill(probe);
        Project(probe, null, landing);
        bool hasSettled = Vec.MaxAbs(correction) <= 1e-10 * Math.Max(Vec.MaxAbs(landing), 1e-30);
        if (!hasSettled && RowBasis.IsAffordable(Misfit.Jacobian(probe)))
        {
            Misfit.Apply(new double[Size], residual);
            Vec.Scale(-1, residual);
            (basis, hasSettled) = (new(Misfit.Jacobian(probe), residual), true);
            basis.Project(landing);
        }

        return hasSettled && Value(landing) == 0;
    }

    // Repeating the step removes the error of the small shift.
    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        LinearOperator matrix = Misfit.Jacobian(v);
        if (equations is null)
            (equations = new(matrix, onRows: true)).SetShift(0, 1e-12);
        v.CopyTo(u);
        basis?.Project(u);
        for (int pass = 0; basis is null && pass < 30; pass++)
        {
            Misfit.Apply(u, residual);
            equations.Solve(residual);
            matrix.MultiplyTransposed(residual, correction);
            Vec.Subtract(u, correction, u);

            // Each pass only shrinks a projection that is exactly zero.
            if (Vec.MaxAbs(u) < 1e-60 * Vec.MaxAbs(v))
                u.Clear();
            if (!(Vec.MaxAbs(correction) > 1e-13 * Vec.MaxAbs(u)))
                break;
        }
    }

    internal override void ListInputs(CallerInputs inputs) => Misfit.ListInputs(inputs);

    private protected override void Prepare(Binding binding) => (residual, correction) = (new double[Misfit.OutputShape.Size], new double[Size]);
}
