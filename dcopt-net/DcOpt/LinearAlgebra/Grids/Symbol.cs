using System.Numerics;
using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>
/// The diagonal a·first + b·second of an operator in the cosine basis. An empty first stands for ones.
/// </summary>
internal readonly unsafe struct Symbol(float[] first, float a, float[] second, float b)
{
    /// <summary>Divides the lines of a batch by their entries, with the work buffer to read those into.</summary>
    [MethodImpl(Kernels.Optimised)]
    public void Divide(
        in LineBatch batch, ComplexLanes<float>* lines, ComplexLanes<float>* work, ComplexLanes<float>* otherWork,
        int length)
    {
        fixed (float* ofFirst = first, ofSecond = second)
        {
            batch.In(ofSecond).Read(work);
            if (first.Length > 0)
                batch.In(ofFirst).Read(otherWork);
        }

        var ones = new ComplexLanes<float>(Vector<float>.One, Vector<float>.One);
        for (int k = 0; k < length; k++)
        {
            ComplexLanes<float> divisor = (first.Length > 0 ? otherWork[k] : ones) * a + work[k] * b;
            lines[k] = new(lines[k].Re / divisor.Re, lines[k].Im / divisor.Im);
        }
    }
}
