using static DcOpt.CoordinateNewtonSettings;

namespace DcOpt;

/// <summary>A quadratic model with Hessian scale·G + diag(shift), where G is held whole.</summary>
internal sealed class GramModel : QuadraticModel
{
    private readonly GramFace faceMatrix = new();
    private readonly SubmatrixFactor factor;
    private readonly SubmatrixKktSolver solver;
    private readonly bool ownsFactor;
    private SquareMatrix gram = null!;
    private double[] image = [];
    private double ridge;

    // Whether the penalty's curvatures change with each step, so that no row of the factor lasts.
    private bool refactorsEachStep;

    /// <param name="lastingFactor">A factor that outlives the model. Its owner clears it when G changes.</param>
    public GramModel(SubmatrixFactor? lastingFactor = null)
    {
        ownsFactor = lastingFactor is null;
        factor = lastingFactor ?? new SubmatrixFactor();
        solver = new SubmatrixKktSolver(factor);
    }

    public void Load(SquareMatrix matrix, double scale, ReadOnlySpan<double> shift)
    {
        if (ownsFactor)
            factor.Clear();
        gram = matrix;
        ridge = Direct.InitialRidge;
        Load(gram.Size, scale, shift);
        faceMatrix.SetModel(gram, scale);
        Vec.Grow(ref image, Size);
        for (int k = 0; k < Size; k++)
            Diagonal[k] = Math.Max(scale * gram[k, k] + shift[k], LeastCurvature);
    }

    public override int NewtonCost(int free)
    {
        double known = refactorsEachStep ? 0 : Math.Min(factor.Size, free);
        double factoring = Math.Pow(free, 3) - Math.Pow(known, 3);
        return Direct.SolveCost + (int)(factoring / (Direct.FactorSpeed * Size * Math.Max(free, 1)));
    }

    public override double Slope(int k) => Slopes[k];

    public override void Move(int k, double distance)
    {
        Vec.AddScaled(Scale * distance, gram.Row(k), Slopes);
        Slopes[k] += Shift[k] * distance;
    }

    public override double Curvature(int first, ReadOnlySpan<double> v)
    {
        double sum = 0;
        for (int a = 0; a < v.Length; a++)
            sum += v[a] * (Scale * Vec.Dot(v, gram.Row(first + a)[first..]) + Shift[first + a] * v[a]);
        return sum;
    }

    public override double Propose(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v)
    {
        gram.CombineRows(coordinates, v, image);
        double sum = 0;
        for (int a = 0; a < coordinates.Length; a++)
            sum += v[a] * (Scale * image[coordinates[a]] + Shift[coordinates[a]] * v[a]);
        return sum;
    }

    public override bool Solve(Face face, Span<double> b)
    {
        bool isCurved = face.Curvatures.ContainsAnyExcept(0.0);
        solver.Reflections = isCurved ? Direct.MaxReflections : 0;

        // The ridge makes a dependent column a long step that ends at a kink or a bound.
        while (!TrySolve(face, b))
        {
            if (ridge > Direct.MaxRidge || isCurved)
                return false;
            ridge *= Direct.RidgeGrowth;
        }

        return true;
    }

    public override bool DropsCheaply(int dropped, int free) => dropped <= 1 + free / Direct.RowsPerCheapDrop;

    protected override void AddProposedProduct() => Vec.AddScaled(Scale, image.AsSpan(0, Size), Slopes);

    private bool TrySolve(Face face, Span<double> b)
    {
        faceMatrix.SetFace(face, Diagonal, ridge);
        refactorsEachStep = faceMatrix.HasBlocks || face.HasVariedCurvatures;
        bool isDefinite = SolveFace(solver, faceMatrix, b);

        // The rows of a factor with blocks are of no further use, and must not count as known.
        if (faceMatrix.HasBlocks)
            factor.Clear();
        return isDefinite;
    }
}
