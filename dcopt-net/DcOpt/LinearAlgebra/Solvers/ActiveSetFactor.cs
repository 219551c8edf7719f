namespace DcOpt;

/// <summary>
/// The factors of Goldfarb and Idnani (1983) for a Hessian H and the normals N of the active constraints: a basis J
/// with JᵀHJ = I and JᵀN = [R; 0], where R is upper triangular. A constraint joins or leaves in O(n²).
/// </summary>
internal sealed class ActiveSetFactor
{
    // A normal depends on the active ones if no more than this share of it lies outside their span.
    private const double DependentShare = 1e-11;

    // Each row holds one column of J, or of R.
    private readonly SquareMatrix basis = new(), triangle = new();
    private readonly double[] image, reflector;
    private readonly int size;

    public ActiveSetFactor(int size)
    {
        this.size = size;
        basis.Resize(size);
        triangle.Resize(size);
        image = new double[size];
        reflector = new double[size];
        Direction = new double[size];
        Combination = new double[size];
    }

    /// <summary>The number of active constraints.</summary>
    public int Count { get; private set; }

    /// <summary>H⁻¹ times the part of the last normal that the active ones do not span.</summary>
    public double[] Direction { get; }

    /// <summary>The part that they do span, as a combination of them.</summary>
    public double[] Combination { get; }

    /// <summary>Starts without constraints, from the Cholesky factor L of H: J = L⁻ᵀ.</summary>
    public void Reset(SquareMatrix lower)
    {
        Count = 0;
        for (int i = 0; i < size; i++)
        {
            Span<double> row = basis.Row(i);
            row.Clear();
            row[i] = 1;
            for (int k = 0; k < i; k++)
                Vec.AddScaled(-lower[i, k], basis.LowerRow(k), row);
            Vec.Scale(1 / lower[i, i], basis.LowerRow(i));
        }
    }

    /// <summary>Splits a normal, and returns its product with <see cref="Direction"/>; 0 if it is dependent.</summary>
    public double Split(ReadOnlySpan<double> normal)
    {
        for (int k = 0; k < size; k++)
            image[k] = Vec.Dot(basis.Row(k), normal);
        return SplitImage();
    }

    /// <summary>The same for the normal of a bound on entry j.</summary>
    public double Split(int j)
    {
        for (int k = 0; k < size; k++)
            image[k] = basis[k, j];
        return SplitImage();
    }

    /// <summary>Makes the normal that was last split active, by a Householder reflection.</summary>
    public void Add()
    {
        double pivot = Math.CopySign(Vec.Norm(image.AsSpan(Count)), image[Count]);
        Vec.Step(Direction, pivot, basis.Row(Count), reflector);
        image[Count] += pivot;
        for (int k = Count; k < size; k++)
            Vec.AddScaled(-image[k] / pivot / image[Count], reflector, basis.Row(k));
        image[Count] = -pivot;
        image.AsSpan(0, Count + 1).CopyTo(triangle.Row(Count));
        Count++;
    }

    /// <summary>Drops the constraint at this position, by Givens rotations. Those after it move up.</summary>
    public void Remove(int position)
    {
        Count--;
        for (int k = position; k < Count; k++)
            triangle.LowerRow(k + 1).CopyTo(triangle.Row(k));
        for (int k = position; k < Count; k++)
        {
            double length = double.Hypot(triangle[k, k], triangle[k, k + 1]);
            double cosine = triangle[k, k] / length;
            double sine = triangle[k, k + 1] / length;
            for (int column = k; column < Count; column++)
                Rotate(cosine, sine, ref triangle[column, k], ref triangle[column, k + 1]);
            Span<double> first = basis.Row(k), second = basis.Row(k + 1);
            for (int j = 0; j < size; j++)
                Rotate(cosine, sine, ref first[j], ref second[j]);
        }
    }

    /// <summary>Adds to x the move of least H-norm that changes the active constraints by these amounts.</summary>
    /// <param name="changes">The amounts; on return, the amounts by which the multipliers fall.</param>
    /// <param name="x">The point.</param>
    public void Move(Span<double> changes, Span<double> x)
    {
        for (int k = 0; k < Count; k++)
        {
            changes[k] = (changes[k] - Vec.Dot(triangle.Row(k)[..k], changes[..k])) / triangle[k, k];
            Vec.AddScaled(changes[k], basis.Row(k), x);
        }

        SolveTriangle(changes);
    }

    private static void Rotate(double cosine, double sine, ref double a, ref double b) =>
        (a, b) = (cosine * a + sine * b, cosine * b - sine * a);

    private double SplitImage()
    {
        Direction.AsSpan().Clear();
        for (int k = Count; k < size; k++)
            Vec.AddScaled(image[k], basis.Row(k), Direction);
        image.CopyTo(Combination, 0);
        SolveTriangle(Combination);
        double outside = Count < size ? Vec.Norm(image.AsSpan(Count)) : 0;
        return outside > DependentShare * Vec.Norm(image) ? outside * outside : 0;
    }

    private void SolveTriangle(Span<double> b)
    {
        for (int k = Count - 1; k >= 0; k--)
        {
            b[k] /= triangle[k, k];
            Vec.AddScaled(-b[k], triangle.Row(k)[..k], b);
        }
    }
}
