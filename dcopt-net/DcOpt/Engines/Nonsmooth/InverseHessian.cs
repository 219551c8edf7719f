using System.Numerics;

namespace DcOpt;

/// <summary>
/// The matrix H of BFGS. At kinks it must become as ill-conditioned as it likes, so nothing damps it.
/// </summary>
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

/// <summary>
/// The last few pairs, on a diagonal that follows all of them. Or many pairs on a fixed diagonal, which is the whole
/// matrix until they are used up.
/// </summary>
internal sealed class LimitedInverse(int size, int? manyPairs) : InverseHessian(size)
{
    private readonly Lbfgs memory = new(size, manyPairs);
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
        if (memory.TryKeep() && manyPairs is null)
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

    /// <summary>While one column is updated and multiplied by, the one before is added to the product.</summary>
    private unsafe void UpdateAndMultiply(ReadOnlySpan<double> gradient)
    {
        int n = v.Length;
        product.AsSpan().Clear();
        fixed (double* first = columns, along = s, g = gradient, result = product)
        {
            for (int i = 0; i < n; i++)
            {
                double* column = first + (long)i * n, previous = i > 0 ? column - n : column;
                double weight = i > 0 ? newImage[i - 1] : 0;
                Vector<double> update = new(v[i]), weights = new(weight), sums = default;
                int j = 0;
                for (; j <= n - Vector<double>.Count; j += Vector<double>.Count)
                {
                    var entries = Vector.MultiplyAddEstimate(update, Vector.Load(along + j), Vector.Load(column + j));
                    entries.Store(column + j);
                    sums += entries * Vector.Load(g + j);
                    Vector.MultiplyAddEstimate(weights, Vector.Load(previous + j), Vector.Load(result + j))
                        .Store(result + j);
                }

                newImage[i] = Vector.Sum(sums);
                for (; j < n; j++)
                {
                    column[j] += v[i] * along[j];
                    newImage[i] += column[j] * g[j];
                    result[j] += weight * previous[j];
                }
            }
        }

        Vec.AddScaled(newImage[^1], columns.AsSpan(^n), product);
        v.AsSpan().Clear();
    }
}
