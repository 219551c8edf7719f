using System.Runtime.CompilerServices;

namespace DcOpt;

// Substitution with the factor.
internal sealed unsafe partial class SupernodalLdl
{
    // The dense kernels take this many columns at once. Narrower or lower panels are read through their rows.
    private const int BlockWidth = 4;
    private const int MinDenseHeight = 16;

    /// <summary>Overwrites b with A⁻¹b.</summary>
    [MethodImpl(Kernels.Optimised)]
    public void Solve(Span<double> b)
    {
        fixed (double* x = b[..matrix.Size])
        {
            for (int node = 0; node < supernodes.Count; node++)
            {
                Panel panel = PanelOf(node);
                if (IsDense(panel))
                    ForwardDense(panel, x);
                else
                    Forward(panel, x);
            }

            for (int node = supernodes.Count - 1; node >= 0; node--)
            {
                Panel panel = PanelOf(node);
                if (IsDense(panel))
                    BackwardDense(panel, x);
                else
                    Backward(panel, x);
            }
        }
    }

    private static bool IsDense(in Panel panel) => panel.Width >= BlockWidth && panel.Height >= MinDenseHeight;

    /// <summary>A panel's part of the solve with LD.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Forward(in Panel panel, double* x)
    {
        for (int j = 0; j < panel.Width; j++)
        {
            double* column = panel.Column(j);
            double entry = x[panel.First + j];
            x[panel.First + j] = entry * column[j];
            for (nint i = j + 1; i < panel.Height; i++)
                x[panel.Rows[i]] -= entry * column[i];
        }
    }

    /// <summary>A panel's part of the solve with Lᵀ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Backward(in Panel panel, double* x)
    {
        for (int j = panel.Width - 1; j >= 0; j--)
        {
            // The entry found last is needed last, so that the other products need not wait for it.
            double* column = panel.Column(j);
            double entry = x[panel.First + j];
            for (nint i = panel.Height - 1; i > j; i--)
                entry -= column[i] * x[panel.Rows[i]];
            x[panel.First + j] = entry;
        }
    }

    [MethodImpl(Kernels.Optimised)]
    private void ForwardDense(Panel panel, double* x)
    {
        double* part = Gather(panel, x);
        double* scales = stackalloc double[BlockWidth];
        nint stride = panel.Height;
        for (int top = 0; top < panel.Width; top += BlockWidth)
        {
            // The columns of a last, narrow block go all the way down one by one.
            int end = top + BlockWidth <= panel.Width ? top + BlockWidth : panel.Height;
            for (int j = top; j < Math.Min(end, panel.Width); j++)
            {
                double* column = panel.Column(j);
                scales[j - top] = -part[j];
                Kernels.AddScaled(-part[j], column + j + 1, part + j + 1, end - j - 1);
                part[j] *= column[j];
            }

            double* a = panel.Column(top) + end;
            int below = panel.Height - end;
            Kernels.AddScaled4(a, a + stride, a + 2 * stride, a + 3 * stride, scales, part + end, below);
        }

        for (int i = 0; i < panel.Height; i++)
            x[panel.Rows[i]] = part[i];
    }

    [MethodImpl(Kernels.Optimised)]
    private void BackwardDense(Panel panel, double* x)
    {
        double* part = Gather(panel, x);
        double* sums = stackalloc double[BlockWidth];
        nint stride = panel.Height;
        int whole = panel.Width - panel.Width % BlockWidth;
        for (int j = panel.Width - 1; j >= whole; j--)
            part[j] -= Kernels.Dot(panel.Column(j) + j + 1, part + j + 1, panel.Height - j - 1);
        for (int end = whole; end > 0; end -= BlockWidth)
        {
            int top = end - BlockWidth;
            double* a = panel.Column(top) + end;
            Kernels.Dot4(a, a + stride, a + 2 * stride, a + 3 * stride, part + end, panel.Height - end, sums);
            for (int j = end - 1; j >= top; j--)
            {
                double* column = panel.Column(j);
                double entry = part[j] - sums[j - top];
                for (int i = j + 1; i < end; i++)
                    entry -= column[i] * part[i];
                part[j] = entry;
            }
        }

        for (int j = 0; j < panel.Width; j++)
            x[panel.First + j] = part[j];
    }

    private double* Gather(in Panel panel, double* x)
    {
        double* part = Address(product);
        for (int i = 0; i < panel.Height; i++)
            part[i] = x[panel.Rows[i]];
        return part;
    }
}
