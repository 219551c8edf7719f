namespace DcOpt;

/// <summary>The matrix H of BFGS. At kinks it must become as ill-conditioned as it likes, so nothing damps it.</summary>
internal abstract class InverseHessian(int size)
{
    /// <summary>−H times the last gradient.</summary>
    public double[] Direction { get; } = new double[size];

    /// <summary>Starts again from a diagonal matrix.</summary>
    public abstract void Reset(ReadOnlySpan<double> diagonal);

    /// <summary>Finds the direction for a gradient, and learns nothing.</summary>
    public abstract void Aim(ReadOnlySpan<double> gradient);

    /// <summary>Learns from a step along the direction, and finds the direction at its end.</summary>
    public abstract void Update(ReadOnlySpan<double> step, ReadOnlySpan<double> change, ReadOnlySpan<double> gradient);
}

/// <summary>The last few pairs, on a diagonal that follows all of them.</summary>
internal sealed class LimitedInverse(int size) : InverseHessian(size)
{
    private readonly Lbfgs memory = new(size);
    private readonly double[] scaling = new double[size];

    public override void Reset(ReadOnlySpan<double> diagonal)
    {
        memory.Clear();
        diagonal.CopyTo(scaling);
    }

    public override void Aim(ReadOnlySpan<double> gradient)
    {
        Vec.Scale(-1, gradient, Direction);
        memory.Apply(Direction, scaling);
    }

    public override void Update(ReadOnlySpan<double> step, ReadOnlySpan<double> change, ReadOnlySpan<double> gradient)
    {
        step.CopyTo(memory.Step);
        change.CopyTo(memory.Change);
        if (memory.TryKeep())
            DiagonalScaling.Update(scaling, step, change, memory.Scale, Direction);
        Aim(gradient);
    }
}

/// <summary>
/// The whole matrix, as H = JJᵀ (Brodlie, Gourlay and Greenstadt 1973). At kinks H itself loses its definiteness to
/// rounding when J still has half its digits. An update is J += svᵀ. It waits for the next product, so that an
/// iteration passes over the matrix once.
/// </summary>
internal sealed class DenseInverse(int size) : InverseHessian(size)
{
    private readonly double[] columns = new double[(long)size * size];
    private readonly double[] s = new double[size], v = new double[size];

    // Jᵀ times the last gradient; and for a new gradient, that and J times that.
    private readonly double[] image = new double[size], newImage = new double[size], product = new double[size];

    public override void Reset(ReadOnlySpan<double> diagonal)
    {
        columns.AsSpan().Clear();
        v.AsSpan().Clear();
        for (int i = 0; i < v.Length; i++)
            columns[i * v.Length + i] = Math.Sqrt(diagonal[i]);
    }

    public override void Aim(ReadOnlySpan<double> gradient)
    {
        UpdateAndMultiply(gradient);
        TakeProduct();
    }

    public override void Update(ReadOnlySpan<double> step, ReadOnlySpan<double> change, ReadOnlySpan<double> gradient)
    {
        UpdateAndMultiply(gradient);
        double curvature = Vec.Dot(step, change);
        double ofNew = -1 / curvature, ofOld = 1 / curvature - 1 / (Math.Sqrt(curvature) * Vec.Norm(image));
        if (double.IsFinite(ofOld))
        {
            // v combines the two images, so Jv combines the two products.
            step.CopyTo(s);
            Vec.Scale(ofOld, image, v);
            Vec.AddScaled(ofNew, newImage, v);
            double slope = Vec.Dot(s, gradient);
            Vec.AddScaled(slope, v, newImage);
            Vec.Scale(1 + slope * ofNew, product);
            Vec.AddScaled(-slope * ofOld, Direction, product);
            Vec.AddScaled(Vec.Dot(v, newImage), s, product);
        }

        TakeProduct();
    }

    private void TakeProduct()
    {
        newImage.CopyTo(image, 0);
        Vec.Scale(-1, product, Direction);
    }

    private void UpdateAndMultiply(ReadOnlySpan<double> gradient)
    {
        product.AsSpan().Clear();
        for (int i = 0; i < v.Length; i++)
        {
            Span<double> column = columns.AsSpan(i * v.Length, v.Length);
            Vec.AddScaled(v[i], s, column);
            newImage[i] = Vec.Dot(column, gradient);
            Vec.AddScaled(newImage[i], column, product);
        }

        v.AsSpan().Clear();
    }
}
