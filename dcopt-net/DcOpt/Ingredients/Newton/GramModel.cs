namespace DcOpt;

/// <summary>A quadratic model with Hessian scale·G + diag(shift), where G is held whole.</summary>
internal sealed class GramModel : QuadraticModel
{
    private const int MaxReflections = 8;

    private readonly SubmatrixFactor ownFactor = new();
    private SubmatrixFactor factor = null!;
    private SquareMatrix gram = null!;
    private double[] image = [], pivots = [];
    private double ridge;
    private bool bendsKeepChanging;

    /// <summary>A factor that is given outlives the model, and its owner clears it when G changes.</summary>
    public void Load(SquareMatrix matrix, double scale, ReadOnlySpan<double> shift, SubmatrixFactor? lastingFactor = null)
    {
        ownFactor.Clear();
        (gram, factor, ridge) = (matrix, lastingFactor ?? ownFactor, 1e-13);
        Load(gram.Size, scale, shift);
        Vec.Grow(ref image, Size);
        Vec.Grow(ref pivots, Size);
        for (int k = 0; k < Size; k++)
            Diagonal[k] = Math.Max(scale * gram[k, k] + shift[k], 1e-100);
    }

    public override int NewtonCost(int free)
    {
        double known = bendsKeepChanging ? 0 : Math.Min(factor.Size, free);
        return 2 + (int)((Math.Pow(free, 3) - Math.Pow(known, 3)) / (16.0 * Size * Math.Max(free, 1)));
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
        bool isBent = face.Bends.ContainsAnyExcept(0.0);

        // The ridge makes a dependent column a long step that ends at a kink or a bound.
        for (; !TrySolve(face, isBent, b); ridge *= 1e3)
        {
            if (ridge > 1e-9 || isBent)
                return false;
        }

        return true;
    }

    public override bool DropsCheaply(int dropped, int free) => dropped <= 1 + free / 24;

    protected override void AddProposedProduct() => Vec.AddScaled(Scale, image.AsSpan(0, Size), Slopes);

    private bool TrySolve(Face face, bool isBent, Span<double> b)
    {
        ReadOnlySpan<int> free = face.Coordinates;
        for (int a = 0; a < free.Length; a++)
            pivots[a] = Diagonal[free[a]] * (1 + ridge) + face.Bends[a];
        bool hasBlocks = face.HasBlocks;
        if (hasBlocks)
            factor.Clear();
        factor.Load(gram, Scale, free, pivots);
        if (hasBlocks)
            face.AddBlocksTo(factor.Lower);
        bendsKeepChanging = hasBlocks || face.HasVariedBends;
        bool isDefinite = factor.TryFactor(isBent && !hasBlocks ? MaxReflections : 0);
        if (isDefinite)
            factor.Solve(b);
        if (hasBlocks)
            factor.Clear();
        return isDefinite;
    }
}
