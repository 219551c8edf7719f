namespace DcOpt;

/// <summary>A quadratic model with Hessian scale·G + diag(shift), where G is held whole.</summary>
internal sealed class GramModel : QuadraticModel
{
    private readonly Cholesky factor = new();
    private SquareMatrix gram = null!;
    private double[] slopes = [], shift = [], scattered = [];
    private double scale;
    private int factoredVersion = -1;
    private bool isDefinite;

    public void Load(SquareMatrix matrix, double factorOnMatrix, ReadOnlySpan<double> diagonalShift)
    {
        (gram, scale, factoredVersion) = (matrix, factorOnMatrix, -1);
        Resize(gram.Size);
        Vec.Grow(ref slopes, Size);
        Vec.Grow(ref shift, Size);
        Vec.Grow(ref scattered, Size);
        diagonalShift[..Size].CopyTo(shift);
        for (int k = 0; k < Size; k++)
            Diagonal[k] = Math.Max(scale * gram[k, k] + shift[k], 1e-100);
    }

    public void SetSlopes(ReadOnlySpan<double> gradient) => gradient[..Size].CopyTo(slopes);

    public override int NewtonCost(int free) => 2 + (int)((long)free * free / (16 * Size));

    public override double Slope(int k) => slopes[k];

    public override void Move(int k, double distance)
    {
        Vec.AddScaled(scale * distance, gram.Row(k), slopes);
        slopes[k] += shift[k] * distance;
    }

    public override double Curvature(ReadOnlySpan<int> coordinates, ReadOnlySpan<double> v)
    {
        double sum = 0;
        for (int a = 0; a < coordinates.Length; a++)
            scattered[coordinates[a]] = v[a];
        int first = coordinates[0], length = coordinates[^1] + 1 - first;
        for (int a = 0; a < coordinates.Length; a++)
            sum += v[a] * (scale * Vec.Dot(gram.Row(coordinates[a]).Slice(first, length), scattered.AsSpan(first)) + shift[coordinates[a]] * v[a]);
        scattered.AsSpan(first, length).Clear();
        return sum;
    }

    public override bool Solve(Face face, Span<double> b)
    {
        // The ridge makes a dependent column a long step that ends at a kink or a bound.
        for (double ridge = 1e-13; factoredVersion != face.Version; ridge *= 1e3)
        {
            ReadOnlySpan<int> free = face.Coordinates;
            factor.Lower.Resize(0);
            factor.Lower.Resize(free.Length);
            for (int a = 0; a < free.Length; a++)
            {
                Span<double> source = gram.Row(free[a]), target = factor.Lower.Row(a);
                for (int c = 0; c < a; c++)
                    target[c] = scale * source[free[c]];
                target[a] = Diagonal[free[a]] * (1 + ridge);
            }

            face.AddTo(factor.Lower);
            isDefinite = factor.Factor();
            if (isDefinite || ridge > 1e-9 || Vec.MaxAbs(face.Bends) > 0)
                factoredVersion = face.Version;
        }

        if (isDefinite)
            factor.Solve(b);
        return isDefinite;
    }

    public override void Drop(int position) => factor.Remove(position);

    public override bool DropsCheaply(int dropped, int free) => dropped <= 1 + free / 24;
}
